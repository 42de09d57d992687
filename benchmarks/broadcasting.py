"""A routing that makes every frame a broadcast, which only the packet's destination takes."""

from node_agent.nodes import BROADCAST, Packet, Routing


class Broadcasting(Routing):
    def next_hop(self, packet: Packet) -> int:
        return BROADCAST

    def accepts(self, packet: Packet, sender: int) -> bool:
        return packet.destination == self.node.address
