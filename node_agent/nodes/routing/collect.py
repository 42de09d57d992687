"""A tree to the sink, built from what nodes hear. Each advertises its cost and its whole path."""

import struct
from collections import deque
from typing import NamedTuple

from node_agent.nodes import HOLD, Packet, Received, Routing
from node_agent.nodes.pace import Pace
from node_agent.nodes.routing.links import Links

_SHORTEST_GAP_US, _LONGEST_GAP_US = 1_000_000, 256_000_000
_LONGEST_GAP_WITH_NO_ROUTE_US = 8_000_000
_UNITS, _MOST_HOPS = 16, 55
_TO_SWITCH, _TO_TELL = 1.5, 1.5


class Route(NamedTuple):
    cost: float
    path: tuple[int, ...]
    """From the node to the sink, without the node."""


class Collect(Routing):
    def setup(self) -> None:
        self._is_sink = self.node.address == self.node.sink
        self.route = self._told = Route(0, ()) if self._is_sink else None
        self._offers: dict[int, Route] = {}
        self._links = Links(self.node)
        self._pace = Pace(self.node, _SHORTEST_GAP_US, _LONGEST_GAP_US)
        self._is_posted = False
        self._forwarded: deque[bytes] = deque(maxlen=32)

    @property
    def parent(self) -> int | None:
        return self.route.path[0] if self.route and self.route.path else None

    async def run(self) -> None:
        node, pace = self.node, self._pace
        while True:
            if node.now >= pace.due and not self._is_posted:
                self._is_posted, self._told = node.packets.post(_packed(self.route)), self.route
                pace.spoke()
                if self.route is None:
                    pace.due = min(pace.due, node.now + _LONGEST_GAP_WITH_NO_ROUTE_US)
            await node.packets.wait(None if self._is_posted else pace.due)

    def next_hop(self, packet: Packet) -> int | None:
        if packet.destination != self.node.sink:
            return None
        return HOLD if self.parent is None else self.parent

    def accepts(self, packet: Packet, sender: int) -> bool:
        """Whoever sends through this node is no way to the sink, whatever it last said."""
        has_returned = packet.origin == self.node.address or packet.data[:8] in self._forwarded
        self._forwarded.append(packet.data[:8])
        if not self._is_sink and (has_returned or self.route is None):
            self._hurry()
        stale = [one for one, offer in self._offers.items() if sender in (one, *offer.path)]
        for neighbour in stale if sender != self.node.sink else ():
            del self._offers[neighbour]
        if self.parent in stale:
            self._choose()
        return True

    def on_message(self, message: bytes, sender: int, frame: Received) -> None:
        self._links.heard(sender, frame.power_dbm)
        offer = _unpacked(message)
        if offer and self.node.address not in offer.path and len(offer.path) < _MOST_HOPS:
            self._offers[sender] = offer
        else:
            self._offers.pop(sender, None)
        self._choose()
        if self.route and not offer:
            self._hurry()

    def on_try(self, neighbour: int, acked: bool) -> None:
        self._links.tried(neighbour, acked)
        self._choose()

    def on_done(self, packet: Packet, cause: str | None) -> None:
        if packet.is_message:
            self._is_posted = False
            self.node.packets.wake()

    def _choose(self) -> None:
        if self._is_sink:
            return
        links, parent = self._links, self.parent
        costs = {
            neighbour: offer.cost + links.cost(neighbour)
            for neighbour, offer in self._offers.items()
            if links.is_alive(neighbour)
        }
        best = min(costs, key=lambda one: costs[one] - _TO_SWITCH * (one == parent), default=None)
        self.route = None if best is None else Route(costs[best], (best, *self._offers[best].path))
        if best != parent:
            self.node.packets.wake()
        if _differ(self.route, self._told):
            self._hurry()

    def _hurry(self) -> None:
        self._pace.hurry()
        self.node.packets.wake()


def _differ(route: Route | None, told: Route | None) -> bool:
    """By enough to be worth a frame."""
    if route is None or told is None:
        return route is not told
    return route.path[0] != told.path[0] or not 1 / _TO_TELL < route.cost / told.cost < _TO_TELL


def _packed(route: Route | None) -> bytes:
    if route is None:
        return b""
    cost = min(round(route.cost * _UNITS), 0xFFFF)
    return struct.pack(f"<{1 + len(route.path)}H", cost, *route.path)


def _unpacked(message: bytes) -> Route | None:
    if len(message) < 2:
        return None
    cost, *path = struct.unpack_from(f"<{len(message) // 2}H", message)
    return Route(cost / _UNITS, tuple(path))
