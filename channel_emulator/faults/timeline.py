"""What is in force when. A question costs as much as its answer, however long the timeline is."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from typing import Generic, TypeVar

Item = TypeVar("Item")
Span = tuple[int, int | None]
"""The first tick in force, and the first tick after, if there is one."""


class Timeline(Generic[Item]):
    """Answers keep the order in which the items were given."""

    def __init__(self, entries: Iterable[tuple[Span, Item]]) -> None:
        self._entries = list(entries)
        edges = {edge for span, _ in self._entries for edge in span if edge is not None}
        self._edges = sorted(edges)

    def at(self, tick: float) -> list[Item]:
        return [self._entries[n][1] for n in self._in_force[bisect_right(self._edges, tick)]]

    def during(self, start: int, end: int) -> list[Item]:
        first, last = bisect_right(self._edges, start), bisect_left(self._edges, end)
        numbers = {n for in_force in self._in_force[first : last + 1] for n in in_force}
        return [self._entries[n][1] for n in sorted(numbers)]

    def next_edge(self, tick: float) -> int | None:
        place = bisect_right(self._edges, tick)
        return self._edges[place] if place < len(self._edges) else None

    @cached_property
    def _in_force(self) -> list[list[int]]:
        """The entries' numbers: before the first edge, and from each edge to the next."""
        in_force: list[list[int]] = [[] for _ in range(len(self._edges) + 1)]
        for number, ((start, end), _) in enumerate(self._entries):
            after = None if end is None else bisect_right(self._edges, end)
            for numbers in in_force[bisect_right(self._edges, start) : after]:
                numbers.append(number)
        return in_force
