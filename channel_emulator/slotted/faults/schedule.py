"""The combined effect of a slot's faults."""

import numpy as np

from channel_emulator.faults.schedule import Schedule
from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.base import Fault, Scope
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld


class ActiveFaults(list[tuple[Fault, Scope]]):
    """The faults of one slot. With none it is false, and the core skips every hook.

    Hooks that only one part of the core needs are called there, for each fault in turn.
    """

    def loses(self, kind: str, sender: int, receiver: int) -> bool:
        return any(fault.loses(scope, kind, sender, receiver) for fault, scope in self)

    def padding(self, link: int, queue: int) -> int:
        return sum(fault.padding(scope, link, queue) for fault, scope in self)


class FaultSchedule(Schedule[Fault, Scope]):
    def __init__(self, world: LinkWorld) -> None:
        self._highest_rate = world.traffic.highest_rate
        self.usual_rates = world.rates
        self.site, self._near = world.site, world.site.neighbourhood
        super().__init__(
            world, world.faults, lambda links, key: Scope(links, key, self.site, self._near)
        )

    def move_to(self, site: Site, near: Neighbourhood) -> None:
        self.site, self._near = site, near
        for _, scope in self.scoped:
            scope.site, scope.near = site, near

    def in_force(self, slot: int) -> ActiveFaults:
        faults = ActiveFaults(self.at(slot))
        for _, scope in faults:
            scope.begin_slot(slot)
        return faults

    def rates(self, first_slot: int, slots: int) -> Floats:
        """A row of arrival rates for each of these slots."""
        rates = np.tile(self.usual_rates, (slots, 1))
        for fault, scope in self.scoped:
            start, end = (edge and max(edge - first_slot, 0) for edge in fault.span)
            rates[start:end, list(scope.links)] *= fault.rate_factor()
        return np.minimum(rates, self._highest_rate)
