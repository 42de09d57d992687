"""What each fault did: throughput and queue before, during and after, and the time to recover."""

from collections.abc import Iterable
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from channel_emulator.lockstep.presence import Incident
from channel_emulator.slotted.faults.schedule import FaultSchedule
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.faults import PHASES, find_overlaps, phase_bounds
from spatial_csma.results.incidents import lost_spans, read_incidents
from spatial_csma.slotted.results.blocks import Block
from spatial_csma.slotted.results.summary import LinkFault, LinkPhase
from spatial_csma.slotted.results.tables import read_blocks

_SHORTEST_PHASE = 100
_RECOVERY_WINDOW = 50
_RECOVERED_QUEUE_FACTOR = 1.25
_RECOVERED_QUEUE_SLACK = 1.0
_RECOVERED_THROUGHPUT = 0.8


class _Disturbance(NamedTuple):
    """A scheduled fault, or the real loss of an agent."""

    kind: str
    links: list[int] | None
    affected: list[int]
    start: int
    end: int | None


def measure_faults(
    world: LinkWorld, slots: int, slot_s: float, warm_up: int | None, run: Path, trace: Path
) -> list[LinkFault]:
    """The faults of the folder `run`, measured in one pass over the trace in the folder `trace`.

    The two folders differ for a baseline.
    """
    first = warm_up if warm_up and warm_up < slots else 0
    disturbances = _disturbances(world, read_incidents(run, world), slots, slot_s)
    meters = [_Meter(disturbance, first, slots) for disturbance in disturbances]
    for block in read_blocks(trace, world.links) if meters else ():
        for meter in meters:
            meter.add(block)
    overlaps = find_overlaps([meter.bounds for meter in meters])
    return [meter.fault(world.ids, others) for meter, others in zip(meters, overlaps, strict=True)]


def _disturbances(
    world: LinkWorld, incidents: Iterable[Incident], slots: int, slot_s: float
) -> list[_Disturbance]:
    """Each is measured over the neighbours of the slot in which it began."""
    schedule, found = FaultSchedule(world), []
    for fault, scope in schedule.scoped:
        site = world.site.at(min(fault.span[0], slots) * slot_s)
        schedule.move_to(site, site.neighbourhood)
        links = sorted(scope.links) if fault.links else None
        found.append(_Disturbance(fault.kind, links, sorted(fault.affected(scope)), *fault.span))
    for link, start, end in lost_spans(incidents):
        nearby = sorted((link, *world.site.at(start * slot_s).neighbourhood.of[link]))
        found.append(_Disturbance("agent-lost", [link], nearby, start, end))
    return found


class _Meter:
    def __init__(self, disturbance: _Disturbance, first: int, slots: int) -> None:
        self._disturbance = disturbance
        start = min(disturbance.start, slots)
        bounds = phase_bounds(start, disturbance.end, slots, _SHORTEST_PHASE)
        self.bounds = [min(max(slot, first), slots) for slot in bounds]
        self._phases = dict(zip(PHASES, starmap(range, pairwise(self.bounds)), strict=True))
        self._sums = {phase: np.zeros(3, np.int64) for phase in self._phases}
        self._tail = np.zeros((0, 3), np.int64)
        self._recovery: int | None = None

    def add(self, block: Block) -> None:
        links = self._disturbance.affected
        columns = (block.delivered, block.queue, block.arrivals)
        series = np.column_stack([column[:, links].sum(axis=1) for column in columns])
        for phase, slots in self._phases.items():
            first, last = (max(slot - block.first_slot, 0) for slot in (slots.start, slots.stop))
            self._sums[phase] += series[first:last].sum(axis=0)
        after = series[max(self._phases["after"].start - block.first_slot, 0) :]
        if self._recovery is None and len(after) and self._phases["before"]:
            self._look_for_recovery(after, block.first_slot + block.slots)

    def _look_for_recovery(self, series: np.ndarray[Any, Any], next_slot: int) -> None:
        series = np.concatenate([self._tail, series])
        self._tail = series[1 - _RECOVERY_WINDOW :]
        running = np.concatenate([np.zeros((1, 3), np.int64), series.cumsum(axis=0)])
        delivered, queue, arrived = (running[_RECOVERY_WINDOW:] - running[:-_RECOVERY_WINDOW]).T
        normal = self._sums["before"][1] / len(self._phases["before"])
        slack = _RECOVERED_QUEUE_SLACK * len(self._disturbance.affected)
        recovered = queue / _RECOVERY_WINDOW <= _RECOVERED_QUEUE_FACTOR * normal + slack
        recovered &= delivered >= _RECOVERED_THROUGHPUT * arrived
        if recovered.any():
            slot = next_slot - len(series) + int(recovered.argmax())
            self._recovery = slot - self._phases["after"].start

    def fault(self, ids: tuple[str, ...], overlaps: list[int]) -> LinkFault:
        kind, links, affected, start, end = self._disturbance
        return LinkFault(
            kind=kind,
            links=None if links is None else [ids[link] for link in links],
            start=start,
            end=end,
            affected_links=len(affected),
            covers=[ids[link] for link in affected] if len(affected) < len(ids) else None,
            before=self._phase("before"),
            during=self._phase("during"),
            after=self._phase("after"),
            recovery=self._recovery,
            overlaps=overlaps,
        )

    def _phase(self, phase: str) -> LinkPhase | None:
        link_slots = len(self._phases[phase]) * len(self._disturbance.affected)
        delivered, queue, _ = self._sums[phase].tolist()
        return LinkPhase(delivered / link_slots, queue / link_slots) if link_slots else None
