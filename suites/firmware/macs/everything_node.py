"""The twin of everything_node.c."""

from air_interface.nodes.frames import checksum
from node_agent.nodes import Mac, Windows


class Everything(Mac):
    def setup(self):
        node, self.turn, self.is_busy = self.node, 0, False
        node.save(bytes([(node.flash or b"\0")[0] + 1]))
        node.print(f"boot {node.flash[0]}, sink {node.sink}, {int(100 * self.settings['share'])}")

    async def run(self):
        node = self.node
        await node.sleep(node.randrange(9000))
        while True:
            pause, channel = 1 + node.randrange(9000), 11 + node.randrange(2)
            if (choice := node.randrange(6)) == 0:
                node.listen_in(Windows(node.now, 4000, (11, 12), 5000), filter=False)
            elif choice == 1:
                node.listen(channel, filter=False, ack=False)
            elif choice == 2:
                node.off()
            elif choice == 3:
                if packet := node.packets.first():
                    node.packets.drop(packet)
            elif not self.is_busy:
                self.is_busy = True
                node.start(self.use_radio(channel))
            await node.sleep(pause)

    async def use_radio(self, channel):
        node, data = self.node, bytes([1, 2, self.turn % 256, 0, 0, 0])
        self.turn += 1
        if self.turn % 2:
            data += checksum(data)
            sent = await node.send(data, at=node.now + 500, channel=channel, power_dbm=-3)
            node.print("sent", node.now - sent.began)
        else:
            heard = await node.assess(channel)
            node.print(f"busy {heard.busy:d} at {heard.power_dbm:.2f}, holding {len(node.packets)}")
        self.is_busy = False

    def on_frame(self, frame):
        self.describe(frame, len(frame.data), frame.now)

    def on_frame_start(self, frame):
        self.describe(frame, 0, frame.ends)

    def describe(self, frame, size, ends):
        how = f"at {frame.power_dbm:.2f} for {ends - frame.began}"
        self.node.print(f"{size} bytes on {frame.channel} {how}")

    def on_line(self, line):
        self.node.print(line)

    def on_input(self, name, value):
        self.node.report(name, value)
        self.node.print(name, "is", value)
        return name[0] != "?"
