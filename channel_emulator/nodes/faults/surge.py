"""More traffic, or less."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from channel_emulator.nodes.faults.base import NodeFault


class Surge(NodeFault):
    """The nodes' packets come `factor` times as often."""

    kind: Literal["surge"] = "surge"
    factor: Annotated[float, Field(ge=0, le=1e4)] = 2.0
    """With 0 they stop."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"factor": chance.choice([0.0, 2.0, 10.0])}

    def rate_factor(self) -> float:
        return self.factor
