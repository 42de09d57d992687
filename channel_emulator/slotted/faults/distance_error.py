"""The links believe in wrong distances. Each pair's error holds while the fault does."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from air_interface import streams
from channel_emulator.slotted.faults.base import Fault, Scope


class DistanceError(Fault):
    kind: Literal["distance-error"] = "distance-error"
    error: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The most, as a share, either way."""
    factor: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    """On every distance."""

    needs_knowledge = True

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"error": chance.choice([0.2, 0.9]), "factor": chance.choice([0.5, 1.0, 3.0])}

    def known_distance(self, scope: Scope, link: int, neighbour: int, distance: float) -> float:
        if link not in scope.links:
            return distance
        spread = 2 * streams.uniform(scope.key, link, neighbour) - 1
        return distance * self.factor * (1 + self.error * spread)
