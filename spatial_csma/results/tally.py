"""The summary's figures that follow from the trace alone, gathered block by block."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatial_csma.results import trace
from spatial_csma.results.block import Block
from spatial_csma.results.delays import DelayHistogram

Totals = NDArray[np.int64]

_DIGEST_CELL = np.dtype([("sent", "u1"), ("acked", "u1"), ("queue", "<u4")])
_SUMMED = ("sent", "acked", "updated", "arrivals", "dropped", "delivered", "delay")


class Tally:
    def __init__(self, ids: tuple[str, ...], planned_slots: int) -> None:
        self.ids = ids
        self.slots = 0
        self.quarter_starts = [planned_slots * quarter // 4 for quarter in range(5)]
        self.totals: dict[str, Totals] = {name: np.zeros(len(ids), np.int64) for name in _SUMMED}
        self.queue = np.zeros(len(ids), np.int64)
        self.queue_sums = np.zeros((4, len(ids)), np.int64)
        """For each quarter of the planned run, each link's queue summed over its slots."""
        self.waiting_since = np.zeros(len(ids), np.int64)
        """The slot after the last in which the link delivered or had nothing to deliver."""
        self._delays = DelayHistogram(len(ids))
        self._digest = hashlib.sha256()

    @classmethod
    def from_trace(cls, run_folder: Path, ids: tuple[str, ...]) -> "Tally":
        """For a run that ended early, whose second half is not the one that was planned."""
        tally = cls(ids, trace.count_slots(run_folder, len(ids)))
        for block in trace.read_blocks(run_folder, len(ids)):
            tally.add(block)
        return tally

    def add(self, block: Block) -> None:
        cells = np.empty(block.queue.shape, _DIGEST_CELL)
        cells["sent"], cells["acked"], cells["queue"] = block.sent, block.acked, block.queue
        self._digest.update(cells.tobytes())
        for name, total in self.totals.items():
            total += getattr(block, name).sum(axis=0)
        for quarter, sums in enumerate(self.queue_sums):
            start, stop = (max(s - self.slots, 0) for s in self.quarter_starts[quarter:][:2])
            sums += block.queue[start:stop].sum(axis=0)
        self._delays.add(block.delay)
        self.slots += block.slots
        self.queue[:] = block.queue[-1]
        content = block.delivered | (block.queue == 0)
        latest = self.slots - content[::-1].argmax(axis=0)
        self.waiting_since = np.where(content.any(axis=0), latest, self.waiting_since)

    def figures(self) -> dict[str, Any]:
        """The run's figures, in the summary's form."""
        links = len(self.ids)
        total = {name: int(counts.sum()) for name, counts in self.totals.items()}
        return {
            "links": links,
            "slots": self.slots,
            "digest": self._digest.hexdigest(),
            "arrived": total["arrivals"],
            "delivered": total["delivered"],
            "queued": int(self.queue.sum()),
            "dropped": _reasons(total["dropped"]),
            "throughput": _ratio(total["delivered"], links * self.slots),
            "mean_queue": _ratio(self.queue_sums[2:].sum(), links * self._second_half),
            "delay": {"mean": _ratio(total["delay"], total["delivered"])}
            | self._delays.percentiles(),
            "updates": total["updated"],
            "per_link": [self._link_figures(link) for link in range(links)],
        }

    @property
    def _second_half(self) -> int:
        return max(self.slots - self.quarter_starts[2], 0)

    def _link_figures(self, link: int) -> dict[str, Any]:
        total = {name: int(counts[link]) for name, counts in self.totals.items()}
        return {
            "id": self.ids[link],
            "arrived": total["arrivals"],
            "delivered": total["delivered"],
            "queued": int(self.queue[link]),
            "dropped": _reasons(total["dropped"]),
            "throughput": _ratio(total["delivered"], self.slots),
            "mean_queue": _ratio(self.queue_sums[2:, link].sum(), self._second_half),
            "delay": {"mean": _ratio(total["delay"], total["delivered"])}
            | self._delays.percentiles(link),
            "sent": total["sent"],
            "acked": total["acked"],
            "updates": total["updated"],
        }


def _reasons(overflow: int) -> dict[str, int]:
    return {"overflow": overflow} if overflow else {}


def _ratio(amount: int, count: int) -> float | None:
    return int(amount) / count if count else None
