"""The numbers in the links' replies and broadcasts get a uniform error, and bytes a wrong bit."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from air_interface.slotted.control import Values
from channel_emulator.faults.schedule import Probability
from channel_emulator.slotted.faults.base import Fault, Scope


class CorruptWeights(Fault):
    kind: Literal["corrupt-weights"] = "corrupt-weights"
    probability: Probability = 1.0
    """For each frame."""
    error: Annotated[float, Field(ge=0, le=1e12)] = 5.0
    """The most, either way."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"probability": chance.choice([0.2, 1.0]), "error": chance.choice([1.0, 1e6])}

    def alter_values(self, scope: Scope, sender: int, values: Values) -> Values:
        if sender not in scope.links or scope.draw() >= self.probability:
            return values
        return tuple(value + self.error * (2 * scope.draw() - 1) for value in values)

    def alter_data(self, scope: Scope, sender: int, data: bytes) -> bytes:
        if sender not in scope.links or scope.draw() >= self.probability:
            return data
        wrong_bit = 1 << int(scope.draw() * 8 * len(data))
        return (int.from_bytes(data) ^ wrong_bit).to_bytes(len(data))
