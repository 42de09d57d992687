"""Holds the consoles against the scenario's [[expect]] tables, as the run goes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from air_interface.wording import quoted
from channel_emulator.nodes.record import Stretch
from spatial_csma.nodes.scenario.consoles import Expectation

TOO_LATE = "expect-too-late"
"""A kind of its own, so that `chaos` does not take a shortened run for the same failure."""

EXPECTATION_KEYS = {
    "expectations": (
        "For each `[[expect]]`: its `text`, `never`, `met` (null if the run was stopped first), "
        "and the `time_s` of the line that decided it."
    )
}


class Breach(NamedTuple):
    kind: str
    message: str
    time: int
    nodes: list[int]
    number: int


class Watch:
    def __init__(self, number: int, expectation: Expectation) -> None:
        self.number, self.expectation = number, expectation
        self.met: bool | None = None
        self.time: int | None = None
        self._missing = set(expectation.nodes)

    def look(self, stretch: Stretch) -> Breach | None:
        keys, nodes, pattern, after, by = self.expectation
        for time, node, line in stretch.lines:
            in_time = after <= time and (by is None or time <= by)
            if in_time and (not nodes or node in nodes) and pattern.search(line):
                self._missing.discard(node)
                if keys.never:
                    self.met, self.time = False, time
                    return self._breach(f"never, and it printed {quoted(line)}", time, [node])
                if not self._missing:
                    self.met, self.time = True, time
                    return None
        return self._time_is_up(by) if by is not None and by < stretch.end else None

    def end(self, now: int) -> Breach | None:
        after, by = self.expectation.after, self.expectation.by
        if after < now and by in (None, now):
            return self._time_is_up(now)
        self.met = False
        key, time = ("after_s", after) if by is None else ("by_s", by)
        words = f"with {key} = {time / 1e6:g}, and the run ended at {now / 1e6:g} s"
        return self._breach(words, now, sorted(self._missing))._replace(kind=TOO_LATE)

    def _time_is_up(self, by: int) -> Breach | None:
        self.met, after = self.expectation.keys.never, self.expectation.after
        since = f"between {after / 1e6:g} s and" if after else "by"
        words = f"{since} {by / 1e6:g} s, and no such line came"
        return None if self.met else self._breach(words, by, sorted(self._missing))

    def _breach(self, words: str, time: int, nodes: list[int]) -> Breach:
        wanted = f"expect[{self.number}] wants {quoted(self.expectation.keys.text)}"
        return Breach("expect", f"{wanted} {words}", time, nodes, self.number)


class Expectations:
    def __init__(self, expectations: Sequence[Expectation]) -> None:
        self._watches = [Watch(number, each) for number, each in enumerate(expectations, 1)]

    def breaches_in(self, stretch: Stretch) -> Iterator[Breach]:
        return filter(None, (watch.look(stretch) for watch in self._watches if watch.met is None))

    def breaches_at_the_end(self, now: int) -> Iterator[Breach]:
        """None stays undecided, since a test that cannot fail must not pass."""
        return filter(None, (watch.end(now) for watch in self._watches if watch.met is None))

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
