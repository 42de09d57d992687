"""The links' arrival rates are multiplied, up to the most that the traffic model offers."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.base import Fault


class Surge(Fault):
    kind: Literal["surge"] = "surge"
    factor: Annotated[float, Field(ge=0, le=1e6)] = 2.0
    """On each rate."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"factor": chance.choice([0.0, 2.0, 10.0])}

    def scale_rates(self, rates: Floats) -> Floats:
        return rates * self.factor
