"""Control frames to or from the links are lost, at each receiver on its own."""

from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from channel_emulator.faults.schedule import Probability
from channel_emulator.slotted.faults.base import Fault, Scope


class ControlLoss(Fault):
    kind: Literal["control-loss"] = "control-loss"
    probability: Probability = 0.1
    """For each frame, question and reply."""
    frames: Annotated[list[str], Field(min_length=1)] | None = None
    """Their kinds, such as `INTENT`, or else all."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        frames = chance.choice([None, None, ["INTENT"], ["DETECT"], ["WEIGHTS"]])
        return {"probability": chance.choice([0.1, 0.5, 1.0]), "frames": frames}

    def unreliable(self, scope: Scope) -> frozenset[int]:
        return scope.links

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        if self.frames and kind.upper() not in map(str.upper, self.frames):
            return False
        involved = sender in scope.links or receiver in scope.links
        return involved and scope.draw() < self.probability
