"""Which faults are in force in a slot, and their combined effect."""

import zlib
from collections import Counter
from collections.abc import Iterable

import numpy as np

from air_interface import streams
from air_interface.slotted.messages import Values
from channel_emulator.geometry import Floats
from channel_emulator.site.base import Site
from channel_emulator.site.neighbours import Neighbourhood
from channel_emulator.slotted.faults.base import Fault, Scope
from channel_emulator.slotted.record import State
from channel_emulator.slotted.world import World


class InForce(list[tuple[Fault, Scope]]):
    """The faults of one slot. With none it is false, and the core skips every hook."""

    def states(self) -> dict[int, State]:
        states: dict[int, State] = {}
        for fault, scope in self:
            if fault.state is not None:
                for link in scope.links:
                    states[link] = max(fault.state, states.get(link, State.UP))
        return states

    def unreliable(self) -> set[int]:
        return {link for fault, scope in self for link in fault.unreliable(scope)}

    def skews(self) -> Counter[int]:
        skews: Counter[int] = Counter()
        for fault, scope in self:
            if fault.skew():
                skews.update(dict.fromkeys(scope.links, fault.skew()))
        return skews

    def loses(self, kind: str, sender: int, receiver: int) -> bool:
        return any(fault.loses(scope, kind, sender, receiver) for fault, scope in self)

    def alter_values(self, sender: int, values: Values) -> Values:
        for fault, scope in self:
            values = fault.alter_values(scope, sender, values)
        return values

    def alter_data(self, sender: int, data: bytes) -> bytes:
        for fault, scope in self:
            data = fault.alter_data(scope, sender, data)
        return data

    def reply(self, kind: str, sender: int, asker: int, values: Values) -> Values | None:
        """The reply as it leaves, if it does."""
        for fault, scope in self:
            altered = fault.alter_reply(scope, kind, sender, asker, values)
            if altered is None:
                return None
            values = altered
        return values

    def discovered(self, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        for fault, scope in self:
            active = fault.discovered(scope, link, active)
        return active

    def known_distance(self, link: int, neighbour: int, distance: float) -> float:
        for fault, scope in self:
            distance = fault.known_distance(scope, link, neighbour, distance)
        return distance

    def padding(self, link: int, queue: int) -> int:
        return sum(fault.padding(scope, link, queue) for fault, scope in self)

    def carriers(self) -> set[int]:
        return {link for fault, scope in self for link in fault.carriers(scope)}

    def loses_ack(self, link: int) -> bool:
        return any(fault.loses_ack(scope, link) for fault, scope in self)


class FaultSchedule:
    def __init__(self, world: World) -> None:
        self.scoped: list[tuple[Fault, Scope]] = []
        self._world = world
        self.site, self._near = world.site, world.site.neighbourhood
        self._kinds: Counter[str] = Counter()
        for fault in world.faults:
            self.add(fault)

    @property
    def faults(self) -> list[Fault]:
        return [fault for fault, _ in self.scoped]

    def replace(self, old: Fault, new: Fault) -> None:
        self.scoped = [(new if fault is old else fault, scope) for fault, scope in self.scoped]

    def add(self, fault: Fault) -> None:
        world = self._world
        links = range(world.links) if fault.links is None else self._numbers(fault.links)
        # Streams go by kind and rank within it, so removing one fault leaves other kinds' alone.
        stream = streams.Stream.FAULTS + zlib.crc32(fault.kind.encode())
        key = streams.link_key(world.seed, stream, self._kinds[fault.kind])
        self._kinds[fault.kind] += 1
        self.scoped.append((fault, Scope(frozenset(links), key, self.site, self._near)))

    def move_to(self, site: Site, near: Neighbourhood) -> None:
        self.site, self._near = site, near
        for _, scope in self.scoped:
            scope.site, scope.near = site, near

    def in_force(self, slot: int) -> InForce:
        faults = InForce()
        for fault, scope in self.scoped:
            start, end = fault.span
            if start <= slot and (end is None or slot < end):
                scope.begin_slot(slot)
                faults.append((fault, scope))
        return faults

    def rates(self, first_slot: int, slots: int) -> Floats:
        """A row of arrival rates for each of these slots."""
        rates = np.tile(self._world.rates, (slots, 1))
        for fault, scope in self.scoped:
            start, end = fault.span
            rows = slice(
                max(start - first_slot, 0), None if end is None else max(end - first_slot, 0)
            )
            links = list(scope.links)
            rates[rows, links] = fault.scale_rates(rates[rows, links])
        return np.minimum(rates, self._world.traffic.highest_rate)

    def _numbers(self, ids: Iterable[str | int]) -> list[int]:
        return [self._world.layout.numbers[str(name)] for name in ids]
