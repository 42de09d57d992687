"""One hop: each packet goes straight to its destination."""

from node_agent.nodes import Packet, Routing


class Direct(Routing):
    def next_hop(self, packet: Packet) -> int:
        return packet.destination
