"""The combined effect of a run's faults, at any time."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from channel_emulator.faults.timeline import Timeline
from channel_emulator.nodes.decoding import Burst
from channel_emulator.nodes.faults.base import NodeFault, NodeScope

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission

Scoped = tuple[NodeFault, NodeScope]


class Effects(list[Scoped]):
    """With no faults it is false, and the air skips every hook."""

    def take(self, scoped: list[Scoped]) -> None:
        self[:] = [(fault, scope) for fault, scope in scoped if fault.state is None]
        self._shielding, self._spoiling = self._with("shields"), self._with("spoils")
        self._bursting, self._sticking = self._with("bursts"), self._with("sends_carrier")
        self._surging, self._drifting = self._with("rate_factor"), self._with("drift_ppm")
        self._jumps: Counter[tuple[int, int]] = Counter()
        for fault, scope in self:
            for node in scope.members if fault.jump_us() else ():
                self._jumps[node, fault.span[0]] += fault.jump_us()

    def shield(self, frame: "Transmission", node: int) -> bool:
        in_force = self._shielding.at(frame.start)
        return any(fault.shields(scope, frame, node) for fault, scope in in_force)

    def spoil(self, frame: "Transmission", node: int) -> bool:
        in_force = self._spoiling.at(frame.start)
        return any(fault.spoils(scope, frame, node) for fault, scope in in_force)

    def bursts(self, node: int, channel: int, start: int, end: int) -> list[Burst]:
        bursts: list[Burst] = []
        for fault, scope in self._bursting.during(start, end):
            on, off = fault.span
            bursts += fault.bursts(scope, node, channel, max(on, start), min(off or end, end))
        return bursts

    def carriers(self, now: int) -> set[int]:
        """The nodes whose radios send without a break."""
        in_force = self._sticking.at(now)
        return {
            node for fault, scope in in_force if fault.sends_carrier() for node in scope.members
        }

    def after(self, node: int, time: float, gap_us: float) -> float:
        """When a gap between packets ends, which passes faster or slower in a surge."""
        while time < math.inf:
            edge, surges = self._surging.next_edge(time) or math.inf, self._surging.at(time)
            factor = math.prod(f.rate_factor() for f, scope in surges if node in scope.members)
            if factor and time + gap_us / factor <= edge:
                return time + gap_us / factor
            time, gap_us = edge, gap_us - (factor and factor * (edge - time))
        return math.inf

    def clock_change(self, node: int, now: int) -> tuple[float, int]:
        """The drift that faults add from now on, and the jump that they make now."""
        drifts = (f.drift_ppm() for f, scope in self._drifting.at(now) if node in scope.members)
        return sum(drifts), self._jumps[node, now]

    def _with(self, hook: str) -> Timeline[Scoped]:
        """The faults that have their own."""
        return Timeline(
            (fault.span, (fault, scope))
            for fault, scope in self
            if getattr(type(fault), hook) is not getattr(NodeFault, hook)
        )
