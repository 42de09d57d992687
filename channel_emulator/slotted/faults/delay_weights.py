"""An asker gets an old reply: the newest that the link gave it at least `delay` slots ago."""

from collections import deque
from random import Random
from typing import Annotated, Any, Literal

from pydantic import Field

from air_interface.slotted.control import Values
from channel_emulator.slotted.faults.base import Fault, Scope, SlotNumber


class DelayWeights(Fault):
    kind: Literal["delay-weights"] = "delay-weights"
    delay: Annotated[SlotNumber, Field(ge=1)] = 10
    """Within the fault, so at first there is no reply."""

    needs_knowledge = True

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"delay": chance.choice([1, 10, 50])}

    def alter_reply(
        self, scope: Scope, kind: str, sender: int, asker: int, values: Values
    ) -> Values | None:
        if sender not in scope.links:
            return values
        given: deque[tuple[int, Values]] = scope.memory.setdefault((kind, sender, asker), deque())
        given.append((scope.slot, values))
        due = scope.slot - self.delay
        while len(given) > 1 and given[1][0] <= due:
            given.popleft()
        slot, old_values = given[0]
        return old_values if slot <= due else None
