"""The frame is received but its ACK is not, so the packet stays queued and is sent again."""

from random import Random
from typing import Any, Literal

from channel_emulator.faults.schedule import Probability
from channel_emulator.slotted.faults.base import Fault, Scope


class AckLoss(Fault):
    kind: Literal["ack-loss"] = "ack-loss"
    probability: Probability = 0.1
    """For each ACK."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"probability": chance.choice([0.1, 0.5, 1.0])}

    def loses_ack(self, scope: Scope, link: int) -> bool:
        return link in scope.links and scope.draw() < self.probability
