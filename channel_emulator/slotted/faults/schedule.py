"""The combined effect of a slot's faults."""

from collections import Counter

import numpy as np

from air_interface.slotted.control import Values
from channel_emulator.faults.schedule import Schedule
from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.base import Fault, Scope
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld


class ActiveFaults(list[tuple[Fault, Scope]]):
    """The faults of one slot. With none it is false, and the core skips every hook."""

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
        """A reply's values after all faults, or None if one of them withholds it."""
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


class FaultSchedule(Schedule[Fault, Scope]):
    def __init__(self, world: LinkWorld) -> None:
        self._world = world
        self.usual_rates = world.rates
        self.site, self._near = world.site, world.site.neighbourhood
        super().__init__(world, world.faults)

    def _new_scope(self, members: frozenset[int], key: int) -> Scope:
        return Scope(members, key, self.site, self._near)

    def move_to(self, site: Site, near: Neighbourhood) -> None:
        self.site, self._near = site, near
        for _, scope in self.scoped:
            scope.site, scope.near = site, near

    def in_force(self, slot: int) -> ActiveFaults:
        faults = ActiveFaults(self.at(slot) if self.scoped else ())
        for _, scope in faults:
            scope.begin_slot(slot)
        return faults

    def rates(self, first_slot: int, slots: int) -> Floats:
        """A row of arrival rates for each of these slots."""
        rates = np.tile(self.usual_rates, (slots, 1))
        for fault, scope in self.scoped:
            start, end = fault.span
            rows = slice(
                max(start - first_slot, 0), None if end is None else max(end - first_slot, 0)
            )
            rates[rows, list(scope.links)] *= fault.rate_factor()
        return np.minimum(rates, self._world.traffic.highest_rate)
