"""What a fault did on any air: the phases around it, the recovery, and overlaps with others."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar

from msgspec import Struct, UnsetType

from air_interface.wording import counted

_MOST_NAMED = 5

Phase = TypeVar("Phase")
Bounds = tuple[int, int, int, int]
"""Where a fault's `before` begins, its start, its end, and where its `after` ends."""


class Phases(Struct, Generic[Phase]):
    """A phase is None if nothing fell into it."""

    before: Phase | None
    during: Phase | None
    after: Phase | None


class Fault(Struct, kw_only=True):
    """One of a summary's `faults`. Its times are in the air's own unit."""

    kind: str
    """As scheduled. The real loss of an agent has the kind `agent-lost`."""

    if TYPE_CHECKING:  # each air declares these fields, in the order of its summary.json
        start: float
        end: float | None
        before: Any
        during: Any
        after: Any
        recovery: float | None
        overlaps: list[int]
        baseline: Phases[Any] | UnsetType

    @property
    def name(self) -> str:
        """Its kind, members and times, in words."""
        raise NotImplementedError

    @property
    def coverage(self) -> str:
        """Whose figures its phases hold, in words."""
        raise NotImplementedError

    @property
    def recovered(self) -> bool | None:
        """None if the run cannot tell."""
        raise NotImplementedError


class FaultFigures(TypedDict):
    """What one scheduled fault did in one run, as a sweep's journal keeps it."""

    name: str
    covers: str
    span: tuple[float, float | None]
    phases: dict[str, dict[str, float | None]]
    """`before`, `during`, `after`, and maybe `baseline`: the time of `during` without faults."""
    recovered: bool | None
    recovery: dict[str, float | None]
    overlaps: list[int]


def phases_of(owner: Fault | Phases[Any]) -> dict[str, Any]:
    """The three phases of a fault or of its baseline, by name."""
    return {"before": owner.before, "during": owner.during, "after": owner.after}


def phase_bounds(start: int, end: int | None, run_end: int, shortest: int) -> Bounds:
    """`before` and `after` last as long as the fault, and at least `shortest`."""
    end = max(min(end or run_end, run_end), start)
    length = max(end - start, shortest)
    return start - length, start, end, end + length


def find_overlaps(faults: Sequence[Sequence[int]]) -> list[list[int]]:
    """For each fault's bounds: the numbers, from 1, of the others in force during its phases."""
    return [
        [
            other
            for other, (_, start, end, _) in enumerate(faults, 1)
            if other != own and max(start, first) < min(end, last)
        ]
        for own, (first, _, _, last) in enumerate(faults, 1)
    ]


def describe_overlaps(others: Sequence[int]) -> str:
    """Empty if there are none."""
    if len(others) > _MOST_NAMED:
        return counted(len(others), "other fault")
    return ", ".join(f"fault {number}" for number in others)


def describe_target(kind: str, members: Sequence[str] | None, noun: str) -> str:
    """Such as `crash of 3, 4`."""
    if not members:
        return kind
    return f"{kind} of {', '.join(members) if len(members) <= 3 else counted(len(members), noun)}"
