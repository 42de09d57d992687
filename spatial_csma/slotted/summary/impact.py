"""What each fault did: throughput and queue before, during and after, and the time to recover."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np

from channel_emulator.lockstep.presence import Incident
from channel_emulator.slotted.faults.schedule import FaultSchedule
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.incidents import lost_spans
from spatial_csma.results.overlaps import OVERLAP_KEYS, find_overlaps
from spatial_csma.slotted.store import trace
from spatial_csma.slotted.store.block import Block

PHASES = ("before", "during", "after")
_SHORTEST_PHASE = 100
_RECOVERY_WINDOW = 50
_RECOVERED_QUEUE_FACTOR = 1.25
_RECOVERED_QUEUE_SLACK = 1.0
_RECOVERED_THROUGHPUT = 0.8

FAULT_KEYS = {
    "kind links start end": "As scheduled. The real loss of an agent is `agent-lost`.",
    "covers affected_links": "The links that its figures cover, or null for all, and how many.",
    "before during after": (
        "Their `throughput` and `mean_queue`. Before and after last as long as the fault, and at "
        f"least {_SHORTEST_PHASE} slots. No phase has slots of the warm-up."
    ),
    "recovery_slots": "From its end until they are back to normal (docs/faults.md).",
    **OVERLAP_KEYS,
}


@dataclass(frozen=True)
class Disturbance:
    kind: str
    links: list[int] | None
    affected: list[int]
    start: int
    end: int | None


def disturbances_of(
    world: LinkWorld, incidents: Iterable[Incident], slots: int, slot_s: float
) -> list[Disturbance]:
    """Each is measured over the neighbours of the slot in which it began."""
    schedule, found = FaultSchedule(world), []
    for fault, scope in schedule.scoped:
        site = world.site.at(min(fault.span[0], slots) * slot_s)
        schedule.move_to(site, site.neighbourhood)
        links = sorted(scope.links) if fault.links else None
        found.append(Disturbance(fault.kind, links, sorted(fault.affected(scope)), *fault.span))
    for link, start, end in lost_spans(incidents):
        nearby = sorted((link, *world.site.at(start * slot_s).neighbourhood.of[link]))
        found.append(Disturbance("agent-lost", [link], nearby, start, end))
    return found


def measure(
    run_folder: Path,
    ids: tuple[str, ...],
    slots: int,
    disturbances: list[Disturbance],
    warm_up: int | None = None,
) -> list[dict[str, Any]]:
    """The summary's `faults`, in one pass over the trace."""
    first = warm_up if warm_up and warm_up < slots else 0
    meters = [_Meter(disturbance, first, slots) for disturbance in disturbances]
    for block in trace.read_blocks(run_folder, len(ids)) if meters else ():
        for meter in meters:
            meter.add(block)
    overlaps = find_overlaps([meter.times for meter in meters])
    return [
        meter.report(ids) | {"overlaps": others}
        for meter, others in zip(meters, overlaps, strict=True)
    ]


class _Meter:
    def __init__(self, disturbance: Disturbance, first: int, slots: int) -> None:
        self._disturbance = disturbance
        start = min(disturbance.start, slots)
        end = slots if disturbance.end is None else min(disturbance.end, slots)
        length = max(end - start, _SHORTEST_PHASE)
        start, end, last = (max(slot, first) for slot in (start, end, min(end + length, slots)))
        self.times = max(start - length, first), start, end, last
        self._phases = dict(zip(PHASES, starmap(range, pairwise(self.times)), strict=True))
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

    def report(self, ids: tuple[str, ...]) -> dict[str, Any]:
        disturbance = self._disturbance
        covered = [ids[link] for link in disturbance.affected]
        return {
            "kind": disturbance.kind,
            "links": disturbance.links and [ids[link] for link in disturbance.links],
            "start": disturbance.start,
            "end": disturbance.end,
            "affected_links": len(covered),
            "covers": covered if len(covered) < len(ids) else None,
            **{phase: self._figures(phase) for phase in self._phases},
            "recovery_slots": self._recovery,
        }

    def _figures(self, phase: str) -> dict[str, float] | None:
        link_slots = len(self._phases[phase]) * len(self._disturbance.affected)
        if not link_slots:
            return None
        delivered, queue, _ = self._sums[phase].tolist()
        return {"throughput": delivered / link_slots, "mean_queue": queue / link_slots}
