"""The links' neighbour discovery overlooks senders, and reports some that were silent."""

from random import Random
from typing import Any, Literal

from channel_emulator.faults.schedule import Probability
from channel_emulator.slotted.faults.base import Fault, Scope


class DiscoveryError(Fault):
    kind: Literal["discovery-error"] = "discovery-error"
    miss: Probability = 0.1
    """The chance for a sender."""
    false_alarm: Probability = 0.0
    """The chance for a silent link."""

    needs_knowledge = True

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"miss": chance.choice([0.1, 1.0]), "false_alarm": chance.choice([0.0, 0.3])}

    def discovered(self, scope: Scope, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        if link not in scope.links:
            return active
        return tuple(
            other
            for other in scope.near.of[link]
            if scope.draw() < (1 - self.miss if other in active else self.false_alarm)
        )
