"""A MAC to start from: back off, send if the channel is clear, and try again until an ACK comes."""

from node_agent.nodes import BROADCAST, Mac, Packet, Received, data_frame, read_data_frame


class MyMac(Mac):
    def setup(self) -> None:
        self.backoffs = self.settings.get("backoffs", 32)  # mac.params.backoffs
        self.tries = self.settings.get("tries", 8)
        self.sequence = 0
        self.last_heard = (BROADCAST, 0)
        self.node.listen()  # the radio filters by address, and sends ACKs

    async def run(self) -> None:
        while True:
            await self.send(await self.node.packets.next())
            self.sequence += 1

    async def send(self, packet: Packet) -> None:
        node, ack = self.node, packet.next_hop != BROADCAST
        frame = data_frame(node.address, packet.next_hop, self.sequence, packet.data, wants_ack=ack)
        for _ in range(self.tries):
            wait_us = node.randrange(self.backoffs) * node.radio.backoff_us
            sent = await node.send(frame, after_us=wait_us, if_clear=True, await_ack=ack)
            if sent.outcome in ("acked", "sent"):
                node.packets.done(packet)
                return
        node.packets.drop(packet, "retries-spent")

    def on_frame(self, frame: Received) -> None:
        data = read_data_frame(frame.data)
        if data and (data.source, data.sequence) != self.last_heard:  # or our ACK was lost
            self.last_heard = data.source, data.sequence
            self.node.packets.take(data.payload, data.source)
