"""The network's queue and throughput over time, in a fixed number of bins."""

import numpy as np

from spatial_csma.slotted.store.block import Block

_BINS = 200


class Timeline:
    def __init__(self, planned_slots: int) -> None:
        self._bin_slots = max(-(-planned_slots // _BINS), 1)
        self._slots, self._queue, self._delivered = np.zeros((3, _BINS), np.int64)

    def add(self, block: Block) -> None:
        first_bin = block.first_slot // self._bin_slots
        for number in range(first_bin, (block.first_slot + block.slots - 1) // self._bin_slots + 1):
            start = number * self._bin_slots - block.first_slot
            rows = slice(max(start, 0), start + self._bin_slots)
            self._slots[number] += len(block.queue[rows])
            self._queue[number] += block.queue[rows].sum()
            self._delivered[number] += np.count_nonzero(block.delay[rows])

    def figures(self, links: int) -> dict[str, list[float]]:
        used = self._slots > 0
        slots = self._slots[used]
        return {
            "slot": slots.cumsum().tolist(),
            "mean_queue": (self._queue[used] / (slots * links)).round(4).tolist(),
            "throughput": (self._delivered[used] / (slots * links)).round(4).tolist(),
        }
