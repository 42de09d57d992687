"""Spatial CSMA with nothing told. Gains come from beacons, and statuses from control frames."""

import math
import struct
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import count
from typing import Any, ClassVar, NamedTuple

from node_agent.nodes import BROADCAST, DataFrame, Received, data_frame
from node_agent.nodes.macs.gains import Gains
from node_agent.nodes.macs.slots import InSlots
from node_agent.weights import WEIGHTS, logistic

_STATUS, _MARK = struct.Struct("<BHB"), 0x3B
"""The mark, the receiver or else BROADCAST, and g(q)."""
_STEPS_OF_WEIGHT, _NEWS_BYTES = 8, 4
_REPEATS_OF_OFF = 2
_TURNS_OF_SILENCE, _BEACONS_OF_SILENCE = 8, 12


class Status(NamedTuple):
    receiver: int
    weight: float
    until: int


class SpatialCsma(InSlots):
    defaults: ClassVar[Mapping[str, Any]] = {
        **InSlots.defaults,
        "weight": "log1p",
        "weight_scale": 2.0,
        "fixed_weight": 0.0,
        "activation_cost": 1.0,
        "threshold_db": 0.0,
        "neighbourhood_db": 10.0,
    }
    control_bytes = len(data_frame(0, 0, 0, bytes(_STATUS.size + _NEWS_BYTES)))

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        if settings["weight"] not in WEIGHTS:
            return f"spatial-csma has the weights {', '.join(WEIGHTS)}"
        for key in ("weight_scale", "fixed_weight", "activation_cost"):
            if not 0 <= settings[key] <= 30:
                return f"spatial-csma needs {key} from 0 to 30"
        for key in ("threshold_db", "neighbourhood_db"):
            if not -30 <= settings[key] <= 100:
                return f"spatial-csma needs {key} from -30 to 100"
        return super().problem_with(settings)

    def setup(self) -> None:
        super().setup()
        self.is_active = False
        self.gains = Gains(self.node.address, self.settings["threshold_db"])
        self._active: dict[int, Status] = {}
        self._senders: dict[int, int] = {}
        """Those who take turns to decide, and when each was last heard."""
        self._clients: set[int] = set()
        self._is_sender = False
        self._partner = BROADCAST
        self._owed, self._news = 0, b""
        self._turn = range(0)
        """No slot of it is this node's, and the next is."""

    def next_turn(self, slot: int) -> int | None:
        has_packet = self.choose_packet() is not None
        if self.is_active and has_packet:
            return slot
        if self.is_active or has_packet or self._owed or self._fresh_news():
            return self._deciding_slot(slot)
        return None

    async def use(self, slot: int) -> None:
        if self._deciding_slot(slot) == slot and self.can_send(self.start_of(slot)):
            await self._decide(slot)
        if self.is_active:
            await self.send_packet(slot)

    async def _decide(self, slot: int) -> None:
        node, routing = self.node, self.node.packets.routing
        was_active, self._is_sender = self.is_active, True
        receiver, steps, self.is_active = BROADCAST, 0, False
        if packet := self.choose_packet():
            self._partner = packet.next_hop
            g = WEIGHTS[self.settings["weight"]](round(routing.backlog(packet)))
            g = self.settings["fixed_weight"] or self.settings["weight_scale"] * g
            steps = min(max(round(g * _STEPS_OF_WEIGHT), 0), 255)
            if node.random() < self._probability(packet.next_hop, g):
                receiver, self.is_active = packet.next_hop, True
        self._owed = _REPEATS_OF_OFF if was_active else max(self._owed - 1, 0)
        if packet or self._owed or self._fresh_news():
            self._news = routing.news()[:_NEWS_BYTES]
            payload = _STATUS.pack(_MARK, receiver, steps) + self._news
            await node.send(
                data_frame(node.address, BROADCAST, slot, payload), at=self.start_of(slot)
            )

    def _probability(self, receiver: int, g: float) -> float:
        """p(t) of Algorithm 1."""
        me, f, now = self.node.address, self.gains.factor, self.node.now
        active = {one: status for one, status in self._active.items() if status.until > now}

        def success(sender: int, to: int) -> float:
            return math.prod(f(sender, to, other) for other in active if other != sender)

        harm = 0.0
        for sender, (to, weight, _) in active.items():
            inactive_weight = weight * success(sender, to)
            harm += inactive_weight - inactive_weight * f(sender, to, me)
        rivals = math.fsum(1 - f(me, receiver, other) for other in self._senders)
        cost = self.settings["activation_cost"] * math.log(1 + rivals)
        return logistic(g * success(me, receiver) - harm - cost)

    def _deciding_slot(self, slot: int) -> int:
        """All draw the same lots for a slot, and the highest among those heard decides in it."""
        if not self._turn.start <= slot <= self._turn.stop:
            own, others = _mixed(self.node.address), [_mixed(one) for one in self._rivals()]
            self._turn = range(slot, next(one for one in count(slot) if _wins(own, others, one)))
        return self._turn.stop

    def _rivals(self) -> list[int]:
        """The senders that are loud enough to matter, beside this node's own receiver."""
        heard = self.gains.heard
        least = heard.get(self._partner, 0) / 10 ** (self.settings["neighbourhood_db"] / 10)
        return [one for one in self._senders if heard[one] >= least]

    def _fresh_news(self) -> bool:
        return self.node.packets.routing.news()[:_NEWS_BYTES] != self._news

    def on_control(self, data: DataFrame, frame: Received) -> bool:
        if len(data.payload) < _STATUS.size or data.payload[0] != _MARK:
            return False
        _, receiver, steps = _STATUS.unpack_from(data.payload)
        self._heard(data.source, frame, is_sender=True)
        self._active.pop(data.source, None)
        if receiver != BROADCAST:
            silence_us = _TURNS_OF_SILENCE * (1 + len(self._senders)) * self.slot_us
            status = Status(receiver, steps / _STEPS_OF_WEIGHT, self.node.now + silence_us)
            self._active[data.source] = status
        if receiver == self.node.address:
            self._clients.add(data.source)
        if news := data.payload[_STATUS.size :]:
            self.node.packets.routing.on_message(news, data.source, frame)
        return True

    def for_beacon(self) -> bytes:
        since = self.node.now - _BEACONS_OF_SILENCE * self.settings["beacon_s"] * 1e6
        self._senders = {one: time for one, time in self._senders.items() if time > since}
        return bytes([self._is_sender]) + self.gains.packed(self._senders, self._clients)

    def on_beacon(self, sender: int, extra: bytes, frame: Received) -> None:
        self._heard(sender, frame, is_sender=extra.startswith(b"\1"))
        self.gains.unpack(sender, extra[1:])

    def _heard(self, sender: int, frame: Received, is_sender: bool) -> None:
        self.gains.measure(sender, frame.power_dbm)
        if is_sender:
            if sender not in self._senders:
                self._turn = range(0)
            self._senders[sender] = self.node.now


@lru_cache(maxsize=1024)
def _mixed(number: int) -> int:
    """An odd number of 32 bits that looks random."""
    for factor in (0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35):
        number = (number + 1) * factor & 0xFFFFFFFF
        number ^= number >> 15
    return number | 1


def _wins(own: int, others: Collection[int], slot: int) -> bool:
    factor = _mixed(slot + 0x10000)
    lot = own * factor & 0xFFFFFFFF
    return all(other * factor & 0xFFFFFFFF <= lot for other in others)
