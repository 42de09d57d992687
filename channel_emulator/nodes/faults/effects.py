"""The combined effect of a run's faults, at any time."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from channel_emulator.nodes.decoding import Burst
from channel_emulator.nodes.faults.base import NodeFault, NodeScope

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission


class Effects(list[tuple[int, float, NodeFault, NodeScope]]):
    """Each fault with its start and end. With none it is false, and the air skips every hook."""

    def take(self, scoped: list[tuple[NodeFault, NodeScope]]) -> None:
        self.clear()
        for fault, scope in scoped:
            if fault.state is None:
                start, end = fault.span
                self.append((start, math.inf if end is None else end, fault, scope))

    def shield(self, frame: "Transmission", node: int) -> bool:
        return any(fault.shields(scope, frame, node) for fault, scope in self._at(frame.start))

    def spoil(self, frame: "Transmission", node: int) -> bool:
        return any(fault.spoils(scope, frame, node) for fault, scope in self._at(frame.start))

    def bursts(self, node: int, channel: int, start: int, end: int) -> list[Burst]:
        return [
            burst
            for on, off, fault, scope in self
            if on < end and off > start
            for burst in fault.bursts(scope, node, channel, max(on, start), int(min(off, end)))
        ]

    def after(self, node: int, time: float, gap_us: float) -> float:
        """When a gap between packets ends, which passes faster or slower in a surge."""
        surges = ((on, off) for on, off, fault, _ in self if fault.rate_factor() != 1)
        edges = {edge for span in surges for edge in span if edge > time}
        for edge in sorted({*edges, math.inf}):
            factors = (f.rate_factor() for f, scope in self._at(time) if node in scope.members)
            factor = math.prod(factors)
            if factor and time + gap_us / factor <= edge:
                return time + gap_us / factor
            time, gap_us = edge, gap_us - (factor and factor * (edge - time))
        return math.inf

    def clock_change(self, node: int, now: int) -> tuple[float, int]:
        """The drift that faults add from now on, and the jump that they make now."""
        own = [fault for fault, scope in self._at(now) if node in scope.members]
        jump_us = sum(fault.jump_us() for fault in own if fault.span[0] == now)
        return sum(fault.drift_ppm() for fault in own), jump_us

    def _at(self, time: float) -> Iterator[tuple[NodeFault, NodeScope]]:
        return ((fault, scope) for on, off, fault, scope in self if on <= time < off)
