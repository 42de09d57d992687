"""Routes that the testbed tells each node, and that never change."""

from collections.abc import Mapping
from typing import Any, ClassVar

from node_agent.nodes import Packet, Routing


class Static(Routing):
    defaults: ClassVar[Mapping[str, Any]] = {"told": True}

    def next_hop(self, packet: Packet) -> int | None:
        return self.node.routes.get(packet.destination)
