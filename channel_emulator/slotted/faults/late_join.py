"""The link, and its traffic, do not exist before `at`."""

from random import Random
from typing import Annotated, Literal, Self

from pydantic import Field

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.base import SlotNumber, TargetedFault


class LateJoin(TargetedFault):
    kind: Literal["late-join"] = "late-join"
    at: Annotated[SlotNumber, Field(ge=1)]
    until: None = None

    state = State.AWAY

    @property
    def span(self) -> tuple[int, int]:
        return 0, self.at

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        return cls(links=list(links), at=max(at, 1))
