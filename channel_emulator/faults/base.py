"""The base class of all faults, and the keys that a kind of fault has on both airs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Annotated, Any, ClassVar, get_args

from pydantic import Field

from channel_emulator.lockstep.presence import State
from channel_emulator.settings import Table

Probability = Annotated[float, Field(ge=0, le=1)]
MemberIds = Annotated[list[str | int], Field(min_length=1)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Position = Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
Span = tuple[int, int | None]
"""The first tick in force, and the first tick after, if there is one."""


class ScheduledFault(Table):
    """A kind of fault is a subclass. Its fields are its scenario keys, and it overrides hooks."""

    kind: str

    state: ClassVar[State | None] = None
    """The state of the fault's members, if it takes them out of the run."""
    from_the_start: ClassVar[bool] = False
    """Whether the fault is in force from time 0, so that its own time is its end."""
    chaos_values: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """For the kind's own keys, the values from which `spatial-csma chaos` picks."""

    @property
    def members(self) -> MemberIds | None:
        """The ids that the fault acts on, or None for all."""
        raise NotImplementedError

    @property
    def span(self) -> Span:
        raise NotImplementedError

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {key: chance.choice(values) for key, values in cls.chaos_values.items()}


class RandomLoss(Table):
    probability: Probability = 0.1
    """The chance of a loss, which is drawn for each frame and receiver."""

    chaos_values: ClassVar[Mapping[str, Sequence[Any]]] = {"probability": [0.1, 0.5, 1.0]}


class Separation(Table):
    interference: bool = True
    """Whether frames from the other side still interfere."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"interference": chance.random() < 0.5}


@dataclass(eq=False)
class Scope:
    """One fault within one run: its members by number, and the key of its random stream."""

    members: frozenset[int]
    key: int


def kinds_by_name(union: Any) -> dict[str, Any]:
    return {kind.model_fields["kind"].default: kind for kind in get_args(union)}
