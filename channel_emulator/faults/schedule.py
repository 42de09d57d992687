"""Which faults are in force at a time. Times are whole ticks: slots, or microseconds."""

import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Generic, TypeVar

from air_interface import streams
from channel_emulator.faults.base import ScheduledFault, Scope, Span
from channel_emulator.lockstep.presence import State
from channel_emulator.world import World

Item = TypeVar("Item")
AnyFault = TypeVar("AnyFault", bound=ScheduledFault)
AnyScope = TypeVar("AnyScope", bound=Scope)


class Timeline(Generic[Item]):
    """Finds the items in force, in their given order, without a search through all of them."""

    def __init__(self, entries: Iterable[tuple[Span, Item]]) -> None:
        self._entries = list(entries)
        edges = {edge for span, _ in self._entries for edge in span if edge is not None}
        self._edges = sorted(edges)
        self._in_force: list[list[Item]] = [[] for _ in range(len(edges) + 1)]
        """The items in force before the first edge, and after each edge."""
        for (start, end), item in self._entries:
            after = None if end is None else bisect_right(self._edges, end)
            for items in self._in_force[bisect_right(self._edges, start) : after]:
                items.append(item)

    def at(self, tick: float) -> list[Item]:
        return self._in_force[bisect_right(self._edges, tick)]

    def during(self, start: int, end: int) -> list[Item]:
        if (self.next_edge(start) or end) >= end:
            return self.at(start)
        return [
            item
            for (on, off), item in self._entries
            if max(on, start) < (end if off is None else min(off, end))
        ]

    def next_edge(self, tick: float) -> int | None:
        place = bisect_right(self._edges, tick)
        return self._edges[place] if place < len(self._edges) else None


class Schedule(Generic[AnyFault, AnyScope]):
    """A run's faults, each with its scope. Faults can be added and replaced between steps."""

    def __init__(
        self, world: World, faults: Iterable[AnyFault], new_scope: Callable[..., AnyScope]
    ) -> None:
        """`new_scope` takes the fields of a plain `Scope`."""
        self.scoped: list[tuple[AnyFault, AnyScope]] = []
        self._seed, self._numbers, self._new_scope = world.seed, world.numbers, new_scope
        self._kinds: Counter[str] = Counter()
        for fault in faults:
            self.add(fault)

    @property
    def faults(self) -> list[AnyFault]:
        return [fault for fault, _ in self.scoped]

    def add(self, fault: AnyFault) -> None:
        """The fault may name members that the world does not have yet."""
        names = self._numbers.keys() & map(str, fault.members or self._numbers)
        members = frozenset(self._numbers[name] for name in names)
        # Streams go by kind and rank within it, so removing one fault leaves other kinds' alone.
        stream = streams.Stream.FAULTS + zlib.crc32(fault.kind.encode())
        key = streams.link_key(self._seed, stream, self._kinds[fault.kind])
        self._kinds[fault.kind] += 1
        self.scoped.append((fault, self._new_scope(members, key)))
        vars(self).pop("_timeline", None)

    def replace(self, old: AnyFault, new: AnyFault) -> None:
        self.scoped = [(new if fault is old else fault, scope) for fault, scope in self.scoped]
        vars(self).pop("_timeline", None)

    def at(self, tick: int) -> list[tuple[AnyFault, AnyScope]]:
        return self._timeline.at(tick)

    def states(self, tick: int) -> dict[int, State]:
        """The state of each member that a fault takes out of the run."""
        states: dict[int, State] = {}
        for fault, scope in self.at(tick):
            for member in scope.members if fault.state else ():
                states[member] = max(fault.state or State.UP, states.get(member, State.UP))
        return states

    def next_change(self, tick: int) -> int | None:
        return self._timeline.next_edge(tick)

    @cached_property
    def _timeline(self) -> Timeline[tuple[AnyFault, AnyScope]]:
        return Timeline((fault.span, (fault, scope)) for fault, scope in self.scoped)
