"""The numbers in the links' replies and broadcasts arrive with a uniform error added."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from air_interface.messages import Values
from channel_emulator.faults.base import Fault, Probability, Scope


class CorruptWeights(Fault):
    kind: Literal["corrupt-weights"] = "corrupt-weights"
    probability: Probability = 1.0
    error: Annotated[float, Field(ge=0, le=1e12)] = 5.0

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"probability": chance.choice([0.2, 1.0]), "error": chance.choice([1.0, 1e6])}

    def alter_values(self, scope: Scope, sender: int, values: Values) -> Values:
        if sender not in scope.links or scope.draw() >= self.probability:
            return values
        return tuple(value + self.error * (2 * scope.draw() - 1) for value in values)
