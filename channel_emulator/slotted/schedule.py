"""The faults of a run of links: those in force in a slot, and the arrival rates they leave."""

import numpy as np

from channel_emulator.faults.schedule import Schedule
from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.base import ActiveFaults, Fault, Scope
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld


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
        faults = ActiveFaults(self.at(slot) if self.scoped else ())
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
