"""Faults that take a node out of the run."""

from random import Random
from typing import Annotated, Literal, Self

from pydantic import Field

from channel_emulator.lockstep.presence import State
from channel_emulator.nodes.faults.base import TargetedFault
from channel_emulator.nodes.settings import Seconds, microseconds


class Crash(TargetedFault):
    """The node dies with its packets, and loses those born meanwhile. At `until_s` it boots."""

    kind: Literal["crash"] = "crash"

    state = State.CRASHED


class Freeze(TargetedFault):
    """The processor halts, and the radio takes nothing in. Timers and packets wait for it."""

    kind: Literal["freeze"] = "freeze"

    state = State.FROZEN


class Leave(TargetedFault):
    """Like a crash, but its traffic goes with it."""

    kind: Literal["leave"] = "leave"

    state = State.AWAY


class LateJoin(TargetedFault):
    """The node, and its traffic, do not exist before `at_s`."""

    kind: Literal["late-join"] = "late-join"
    at_s: Annotated[Seconds, Field(gt=0)]
    until_s: None = None

    state = State.AWAY
    from_the_start = True

    @property
    def span(self) -> tuple[int, int]:
        return 0, microseconds(self.at_s)

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        return cls(nodes=list(nodes), at_s=max(at_s, 0.001))
