"""Each slot's new packets: the traffic's, at the rates that faults leave, or a top-up."""

import numpy as np

from channel_emulator.slotted.faults.schedule import FaultSchedule
from channel_emulator.slotted.ledger import Ledger
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.traffic import Traffic
from channel_emulator.slotted.world import LinkWorld

# Arrivals are drawn for this many link-slots at once, which spreads numpy's cost per call.
_ARRIVALS_AHEAD = 4096


class Arrivals:
    def __init__(self, world: LinkWorld, faults: FaultSchedule, ledger: Ledger) -> None:
        self._links = world.links
        self._kept_queue = world.traffic.kept_queue
        self._traffic = Traffic(world)
        self._faults = faults
        self._ledger = ledger
        self._upcoming: list[dict[int, int]] = []
        """Latest first."""

    def of(self, record: SlotRecord) -> dict[int, int]:
        if self._kept_queue:
            return self._ledger.lacking(record, self._kept_queue)
        slot = record.slot
        if not self._upcoming:
            rates = self._faults.rates(slot, max(1, _ARRIVALS_AHEAD // self._links))
            counts = self._traffic.arrivals(slot, rates)[::-1]
            upcoming = self._upcoming = [{} for _ in range(len(counts))]
            cells = counts.nonzero()
            for row, link, count in zip(*np.array([*cells, counts[cells]]).tolist(), strict=True):
                upcoming[row][link] = count
        return self._upcoming.pop()
