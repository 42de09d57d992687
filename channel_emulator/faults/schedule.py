"""Which faults are in force at a time. Times are whole ticks: slots, or microseconds."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Annotated, ClassVar, Generic, TypeVar

from pydantic import Field

from air_interface import streams
from channel_emulator.faults.timeline import Timeline
from channel_emulator.lockstep.presence import State
from channel_emulator.settings import Table
from channel_emulator.world import World

Probability = Annotated[float, Field(ge=0, le=1)]
MemberIds = Annotated[list[str | int], Field(min_length=1)]
Position = Annotated[
    list[Annotated[float, Field(ge=-1e9, le=1e9)]], Field(min_length=2, max_length=3)
]


class ScheduledFault(Table):
    kind: str

    state: ClassVar[State | None] = None
    """What the fault makes of its members, if it takes them out of the run."""

    from_the_start: ClassVar[bool] = False
    """It is in force from time 0, and its own time is its end."""

    @property
    def members(self) -> MemberIds | None:
        """None for all."""
        raise NotImplementedError

    @property
    def span(self) -> tuple[int, int | None]:
        """The first tick in force, and the first tick after, if there is one."""
        raise NotImplementedError


class Scope:
    """One fault within one run: its members by number, and the key of its random stream."""

    def __init__(self, members: frozenset[int], key: int) -> None:
        self.members = members
        self.key = key


AnyFault = TypeVar("AnyFault", bound=ScheduledFault)
AnyScope = TypeVar("AnyScope", bound=Scope)


class Schedule(Generic[AnyFault, AnyScope]):
    def __init__(
        self,
        world: World,
        faults: Iterable[AnyFault],
        new_scope: Callable[[frozenset[int], int], AnyScope],
    ) -> None:
        self.scoped: list[tuple[AnyFault, AnyScope]] = []
        self._seed, self._numbers, self._new_scope = world.seed, world.numbers, new_scope
        self._kinds: Counter[str] = Counter()
        self._known: list[Timeline[tuple[AnyFault, AnyScope]]] = []
        for fault in faults:
            self.add(fault)

    @property
    def faults(self) -> list[AnyFault]:
        return [fault for fault, _ in self.scoped]

    def add(self, fault: AnyFault) -> None:
        members = frozenset(self._numbers[str(name)] for name in fault.members or self._numbers)
        # Streams go by kind and rank within it, so removing one fault leaves other kinds' alone.
        stream = streams.Stream.FAULTS + zlib.crc32(fault.kind.encode())
        key = streams.link_key(self._seed, stream, self._kinds[fault.kind])
        self._kinds[fault.kind] += 1
        self.scoped.append((fault, self._new_scope(members, key)))
        self._known = []

    def replace(self, old: AnyFault, new: AnyFault) -> None:
        self.scoped = [(new if fault is old else fault, scope) for fault, scope in self.scoped]
        self._known = []

    def at(self, tick: int) -> list[tuple[AnyFault, AnyScope]]:
        return self._timelines()[0].at(tick)

    def states(self, tick: int) -> dict[int, State]:
        """Of the members that faults take out of the run."""
        states: dict[int, State] = {}
        for fault, scope in self._timelines()[1].at(tick):
            for member in scope.members:
                states[member] = max(fault.state or State.UP, states.get(member, State.UP))
        return states

    def next_change(self, tick: int) -> int | None:
        return self._timelines()[0].next_edge(tick)

    def _timelines(self) -> list[Timeline[tuple[AnyFault, AnyScope]]]:
        """Of all faults, and of those that have a state."""
        if not self._known:
            entries = [(fault.span, (fault, scope)) for fault, scope in self.scoped]
            self._known = [Timeline(entries), Timeline(e for e in entries if e[1][0].state)]
        return self._known
