"""A selfish link: its policy acts on a multiple of its queue, and tells its neighbours so."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from channel_emulator.slotted.faults.base import Scope, TargetedFault


class InflateWeight(TargetedFault):
    kind: Literal["inflate-weight"] = "inflate-weight"
    factor: Annotated[float, Field(ge=1, le=1e6)] = 10.0
    """An empty queue counts as one packet."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"factor": chance.choice([10.0, 1e6])}

    def padding(self, scope: Scope, link: int, queue: int) -> int:
        return round(self.factor * max(queue, 1)) - queue if link in scope.links else 0
