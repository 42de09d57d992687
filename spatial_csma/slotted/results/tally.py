"""Computes the figures of a run of links that follow from the trace alone, block by block."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.lockstep.presence import State
from spatial_csma.results.delays import DelayHistogram
from spatial_csma.results.figures import share
from spatial_csma.slotted.results.blocks import Block
from spatial_csma.slotted.results.summary import Link, Timeline
from spatial_csma.slotted.results.tables import count_slots, read_blocks

Totals = NDArray[np.int64]

_DIGEST_CELL = np.dtype([("sent", "u1"), ("acked", "u1"), ("queue", "<u4")])
_MARKS = 40
_BINS = 200
_SUMMED = ("sent", "acked", "updated", "arrivals", "delivered", "delay", "duplicate")
# A link that has no agent loses packets for that reason; any other only to a full buffer.
_DROP_REASONS = {State.CRASHED: "crash", State.AWAY: "leave", State.LOST: "agent-lost"}


class Tally:
    def __init__(
        self, ids: tuple[str, ...], planned_slots: int, warm_up: int | None = None
    ) -> None:
        self.ids = ids
        self.slots = 0
        self.quarter_starts = [planned_slots * quarter // 4 for quarter in range(5)]
        self.totals: dict[str, Totals] = {name: np.zeros(len(ids), np.int64) for name in _SUMMED}
        self.state_slots = np.zeros((len(State), len(ids)), np.int64)
        self._drops = np.zeros((len(State), len(ids)), np.int64)
        self._discarded = np.zeros(len(ids), np.int64)
        self.queue = np.zeros(len(ids), np.int64)
        self.queue_sums = np.zeros((4, len(ids)), np.int64)
        """For each quarter of the planned run, each link's queue summed over its slots."""
        self.marks = np.unique(np.arange(_MARKS + 1) * planned_slots // _MARKS)
        self.marked_queues = np.zeros((len(self.marks), len(ids)), np.uint32)
        """Each link's queue as each of the slots `marks` began."""
        self.late_minimum = np.full(len(ids), np.iinfo(np.int64).max)
        """Each link's shortest queue in the last quarter."""
        self.waiting_since = np.zeros(len(ids), np.int64)
        """The slot after the last in which the link delivered, had no packet or was not up."""
        self._bin_slots = max(-(-planned_slots // _BINS), 1)
        self._bins = np.zeros((_BINS, 3), np.int64)
        """The timeline: each bin's slots, the sum of its queues, and its deliveries."""
        self._delays = DelayHistogram(len(ids))
        self._digest = hashlib.sha256()
        self._warm_up = warm_up or 0
        self._queue_before = np.zeros(len(ids), np.int64)
        """Each link's queue when the warm-up ended."""
        self._measured = None if warm_up is None else Tally(ids, max(planned_slots - warm_up, 0))

    @classmethod
    def from_trace(cls, run_folder: Path, ids: tuple[str, ...], warm_up: int | None) -> "Tally":
        """Tally a run that ended early anew, since its second half is not the planned one."""
        slots = count_slots(run_folder, len(ids))
        tally = cls(ids, slots, warm_up)
        # A run that is still going may add to its trace between the count and the reading.
        for block in read_blocks(run_folder, len(ids), until=slots):
            tally.add(block)
        return tally

    def add(self, block: Block) -> None:
        cells = np.empty(block.queue.shape, _DIGEST_CELL)
        cells["sent"], cells["acked"], cells["queue"] = block.sent, block.acked, block.queue
        self._digest.update(cells.tobytes())
        for name, total in self.totals.items():
            total += getattr(block, name).sum(axis=0)
        lost = block.dropped
        if block.discarded is not None:
            self._discarded += block.discarded.sum(axis=0)
            lost = lost - block.discarded
        for state in State if block.state.any() or block.dropped.any() else [State.UP]:
            in_state = block.state == state
            self.state_slots[state] += in_state.sum(axis=0)
            self._drops[state] += lost.sum(axis=0, where=in_state)
        for quarter, sums in enumerate(self.queue_sums):
            start, stop = (max(s - self.slots, 0) for s in self.quarter_starts[quarter:][:2])
            sums += block.queue[start:stop].sum(axis=0)
        passed = slice(*self.marks.searchsorted([self.slots, self.slots + block.slots], "right"))
        self.marked_queues[passed] = block.queue[self.marks[passed] - self.slots - 1]
        if len(late := block.queue[max(self.quarter_starts[3] - self.slots, 0) :]):
            np.minimum(self.late_minimum, late.min(axis=0), out=self.late_minimum)
        delivering = block.delay.nonzero()
        self._delays.add(delivering[1], block.delay[delivering])
        self._add_to_timeline(block)
        if self.slots < self._warm_up <= self.slots + block.slots:
            self._queue_before[:] = block.queue[self._warm_up - 1 - self.slots]
        self.slots += block.slots
        if self._measured and self.slots > self._warm_up:
            self._measured.add(block.since(self._warm_up))
        self.queue[:] = block.queue[-1]
        not_waiting = block.delivered | (block.queue == 0) | (block.state != State.UP)
        latest = self.slots - not_waiting[::-1].argmax(axis=0)
        self.waiting_since = np.where(not_waiting.any(axis=0), latest, self.waiting_since)

    def figures(self) -> dict[str, Any]:
        """The fields of `LinkSummary` that follow from the trace."""
        links = range(len(self.ids))
        # A run that ends within its warm-up is measured over all of its slots.
        measured = self._measured if self.slots > self._warm_up else None

        def figures_of(link: int | None) -> dict[str, Any]:
            if measured is None:
                return self._figures_of(link, first_quarter=2)
            before = self._queue_before.sum() if link is None else self._queue_before[link]
            return measured._figures_of(link, first_quarter=0) | {"queued_before": int(before)}

        return {
            "links": len(links),
            "slots": self.slots,
            **({} if measured is None else {"warm_up": self._warm_up}),
            "digest": self._digest.hexdigest(),
            **figures_of(None),
            "timeline": self._timeline(),
            "per_link": [Link(id=self.ids[link], **figures_of(link)) for link in links],
        }

    def _figures_of(self, link: int | None, first_quarter: int) -> dict[str, Any]:
        """The figures of one link, or of all. The mean queue counts from `first_quarter` on."""
        count = len(self.ids) if link is None else 1

        def of(per_link: Totals) -> Any:
            return (per_link.sum(axis=-1) if link is None else per_link[..., link]).tolist()

        total = {name: of(counts) for name, counts in self.totals.items()}
        dropped: Counter[str] = Counter()
        for state, packets in enumerate(of(self._drops)):
            if packets:
                dropped[_DROP_REASONS.get(State(state), "overflow")] += packets
        if discarded := of(self._discarded):
            dropped["policy"] = discarded
        queue_slots = max(self.slots - self.quarter_starts[first_quarter], 0)
        return {
            "arrived": total["arrivals"],
            "delivered": total["delivered"],
            "queued": of(self.queue),
            "dropped": dict(dropped),
            "throughput": share(total["delivered"], count * self.slots),
            "mean_queue": share(sum(of(self.queue_sums[first_quarter:])), count * queue_slots),
            "delay": self._delays.delay(share(total["delay"], total["delivered"]), link),
            "sent": total["sent"],
            "acked": total["acked"],
            "duplicates": total["duplicate"],
            "late": of(self.state_slots[State.LATE]),
            "updates": total["updated"],
        }

    def _add_to_timeline(self, block: Block) -> None:
        width = self._bin_slots
        for start in range(-(self.slots % width), block.slots, width):
            rows = slice(max(start, 0), start + width)
            queue, delivered = block.queue[rows], np.count_nonzero(block.delay[rows])
            self._bins[(self.slots + start) // width] += len(queue), queue.sum(), delivered

    def _timeline(self) -> Timeline:
        slots, *sums = self._bins[self._bins[:, 0] > 0].T
        queues, throughputs = (np.array(sums) / (slots * len(self.ids))).round(4).tolist()
        return Timeline(slot=slots.cumsum().tolist(), mean_queue=queues, throughput=throughputs)
