"""What each fault did: throughput and queue before, during and after, and the time to recover."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from channel_emulator.slotted.schedule import FaultSchedule
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.faults import find_overlaps, phase_bounds
from spatial_csma.results.incidents import lost_spans, read_incidents
from spatial_csma.slotted.results.blocks import Block
from spatial_csma.slotted.results.summary import LinkFault, LinkPhase
from spatial_csma.slotted.results.tables import read_blocks

_SHORTEST_PHASE = 100
_RECOVERY_WINDOW = 50
_RECOVERED_QUEUE_FACTOR = 1.25
_RECOVERED_QUEUE_SLACK = 1.0
_RECOVERED_THROUGHPUT = 0.8


def measure_faults(
    world: LinkWorld, slots: int, slot_s: float, warm_up: int | None, run: Path, trace: Path
) -> list[LinkFault]:
    """The faults of the folder `run`, measured in one pass over the trace in the folder `trace`.

    The two folders differ for a baseline.
    """
    first = warm_up if warm_up and warm_up < slots else 0
    schedule, meters = FaultSchedule(world), []
    # Each fault is measured over the neighbours of the slot in which it began.
    for fault, scope in schedule.scoped:
        site = world.site.at(min(fault.span[0], slots) * slot_s)
        schedule.move_to(site, site.neighbourhood)
        links = [world.ids[link] for link in sorted(scope.links)] if fault.links else None
        meters.append(_Meter(fault.kind, links, fault.affected(scope), fault.span, first, slots))
    for link, start, end in lost_spans(read_incidents(run, world)):
        nearby = link, *world.site.at(start * slot_s).neighbourhood.of[link]
        meters.append(_Meter("agent-lost", [world.ids[link]], nearby, (start, end), first, slots))
    for block in read_blocks(trace, world.links) if meters else ():
        for meter in meters:
            meter.add(block)
    overlaps = find_overlaps([meter.bounds for meter in meters])
    return [meter.fault(world.ids, others) for meter, others in zip(meters, overlaps, strict=True)]


class _Meter:
    """Measures a scheduled fault, or the real loss of an agent, from the slot `first` on."""

    def __init__(
        self,
        kind: str,
        links: list[str] | None,
        affected: Iterable[int],
        span: tuple[int, int | None],
        first: int,
        slots: int,
    ) -> None:
        self._kind, self._links, self._affected, self._span = kind, links, sorted(affected), span
        bounds = phase_bounds(min(span[0], slots), span[1], slots, _SHORTEST_PHASE)
        self.bounds = np.clip(bounds, first, slots).tolist()
        self._sums = np.zeros((3, 3), np.int64)
        """For each phase: the packets delivered, the queues, and the packets that arrived."""
        self._tail = np.zeros((0, 3), np.int64)
        self._recovery: int | None = None

    def add(self, block: Block) -> None:
        columns = (block.delivered, block.queue, block.arrivals)
        series = np.column_stack([column[:, self._affected].sum(axis=1) for column in columns])
        rows = [max(slot - block.first_slot, 0) for slot in self.bounds]
        self._sums += [series[first:last].sum(axis=0) for first, last in pairwise(rows)]
        has_before = self.bounds[0] < self.bounds[1]
        if self._recovery is None and has_before and len(after := series[rows[2] :]):
            self._look_for_recovery(after, block.first_slot + block.slots)

    def _look_for_recovery(self, series: np.ndarray[Any, Any], next_slot: int) -> None:
        before, start, end, _ = self.bounds
        series = np.concatenate([self._tail, series])
        self._tail = series[1 - _RECOVERY_WINDOW :]
        running = np.concatenate([np.zeros((1, 3), np.int64), series.cumsum(axis=0)])
        delivered, queue, arrived = (running[_RECOVERY_WINDOW:] - running[:-_RECOVERY_WINDOW]).T
        normal = self._sums[0, 1] / (start - before)
        slack = _RECOVERED_QUEUE_SLACK * len(self._affected)
        recovered = queue / _RECOVERY_WINDOW <= _RECOVERED_QUEUE_FACTOR * normal + slack
        recovered &= delivered >= _RECOVERED_THROUGHPUT * arrived
        if recovered.any():
            self._recovery = next_slot - len(series) + int(recovered.argmax()) - end

    def fault(self, ids: tuple[str, ...], overlaps: list[int]) -> LinkFault:
        affected = self._affected
        link_slots = (np.diff(self.bounds) * len(affected)).tolist()
        before, during, after = (
            LinkPhase(delivered / count, queue / count) if count else None
            for count, (delivered, queue, _) in zip(link_slots, self._sums.tolist(), strict=True)
        )
        return LinkFault(
            kind=self._kind,
            links=self._links,
            start=self._span[0],
            end=self._span[1],
            affected_links=len(affected),
            covers=[ids[link] for link in affected] if len(affected) < len(ids) else None,
            before=before,
            during=during,
            after=after,
            recovery=self._recovery,
            overlaps=overlaps,
        )
