"""Pure Aloha: send each packet once, as it comes, with no CCA and no ACK."""

from itertools import count

from node_agent.nodes import Mac, Received, data_frame, read_data_frame


class Aloha(Mac):
    async def run(self) -> None:
        node = self.node
        node.listen()
        for sequence in count():
            packet = await node.packets.next()
            await node.send(data_frame(node.address, packet.next_hop, sequence, packet.data))
            node.packets.done(packet)

    def on_frame(self, frame: Received) -> None:
        if data := read_data_frame(frame.data):
            self.node.packets.take(data.payload, data.source)
