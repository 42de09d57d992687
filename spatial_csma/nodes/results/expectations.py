"""Holds the consoles against the scenario's [[expect]] tables, as the run goes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from air_interface.wording import quoted
from channel_emulator.nodes.record import Stretch
from spatial_csma.nodes.scenario.consoles import Expectation

EXPECTATION_KEYS = {
    "expectations": (
        "For each `[[expect]]`: its `text`, `never`, `met` (null if the run did not get that far), "
        "and the `time_s` of the line that decided it."
    )
}


class Breach(NamedTuple):
    number: int
    message: str
    time: int
    nodes: list[int]


class Watch:
    def __init__(self, number: int, expectation: Expectation) -> None:
        self.number, self.expectation = number, expectation
        self.met: bool | None = None
        self.time: int | None = None
        self._missing = set(expectation.nodes)

    def look(self, stretch: Stretch, is_last: bool) -> Breach | None:
        keys, nodes, pattern, after, by = self.expectation
        for time, node, line in stretch.lines:
            if after <= time <= by and (not nodes or node in nodes) and pattern.search(line):
                self._missing.discard(node)
                if keys.never:
                    self.met, self.time = False, time
                    return self._breach(f"never, and it printed {quoted(line)}", time, [node])
                if not self._missing:
                    self.met, self.time = True, time
                    return None
        if keys.never:
            self.met = True if (stretch.end > by or is_last) and stretch.end > after else None
        elif after < stretch.end and (stretch.end > by or (is_last and stretch.end == by)):
            self.met = False
            since = f"between {after / 1e6:g} s and" if after else "by"
            words = f"{since} {by / 1e6:g} s, and no such line came"
            return self._breach(words, by, sorted(self._missing))
        return None

    def _breach(self, words: str, time: int, nodes: list[int]) -> Breach:
        wanted = f"expect[{self.number}] wants {quoted(self.expectation.keys.text)}"
        return Breach(self.number, f"{wanted} {words}", time, nodes)


class Expectations:
    def __init__(self, expectations: Sequence[Expectation], duration_us: int) -> None:
        self._watches = [Watch(number, each) for number, each in enumerate(expectations, 1)]
        self._duration_us = duration_us

    def breaches_in(self, stretch: Stretch) -> Iterator[Breach]:
        is_last = stretch.end >= self._duration_us
        for watch in self._watches:
            if watch.met is None and (breach := watch.look(stretch, is_last)):
                yield breach

    def figures(self) -> list[dict[str, Any]]:
        return [
            {
                "text": watch.expectation.keys.text,
                "never": watch.expectation.keys.never,
                "met": watch.met,
                "time_s": None if watch.time is None else watch.time / 1e6,
            }
            for watch in self._watches
        ]
