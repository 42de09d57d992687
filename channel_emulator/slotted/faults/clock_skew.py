"""The links send and listen late, or early if the skew is negative. Data slots stay aligned."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from channel_emulator.slotted.faults.base import Scope, TargetedFault


class ClockSkew(TargetedFault):
    kind: Literal["clock-skew"] = "clock-skew"
    mini_slots: Annotated[int, Field(ge=-4096, le=4096)] = 1
    """How late."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"mini_slots": chance.choice([-20, -2, -1, 1, 2, 20])}

    def unreliable(self, scope: Scope) -> frozenset[int]:
        return scope.links

    def skew(self) -> int:
        return self.mini_slots
