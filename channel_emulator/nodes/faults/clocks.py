"""Faults of a node's clock. Its timer and its windows follow the clock."""

from random import Random
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from channel_emulator.nodes.faults.base import TargetedFault


class ClockDrift(TargetedFault):
    """The clock runs faster by `ppm`, or slower if that is negative."""

    kind: Literal["clock-drift"] = "clock-drift"
    ppm: Annotated[float, Field(ge=-1e5, le=1e5)] = 100.0
    """On top of the clock's own drift."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"ppm": chance.choice([-5000.0, -100.0, 100.0, 5000.0])}

    def drift_ppm(self) -> float:
        return self.ppm


class ClockJump(TargetedFault):
    """At `at_s` the clock jumps ahead by `by_ms`, or back if that is negative."""

    kind: Literal["clock-jump"] = "clock-jump"
    by_ms: Annotated[float, Field(ge=-1e9, le=1e9)] = 10.0
    """How far."""
    until_s: None = None

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        return cls(nodes=list(nodes), at_s=at_s, by_ms=chance.choice([-1000.0, -3.0, 3.0, 1000.0]))

    def jump_us(self) -> int:
        return round(1000 * self.by_ms)
