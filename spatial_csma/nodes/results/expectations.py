"""Checks the consoles against the scenario's [[expect]] tables, as the run goes."""

from typing import NamedTuple

from air_interface.wording import quoted
from channel_emulator.nodes.record import StepRecord
from spatial_csma.nodes.results.summary import Expected
from spatial_csma.nodes.scenario.model import Expectation

TOO_LATE = "expect-too-late"
"""This violation has a kind of its own, so that `chaos` tells a shortened run from a failure."""


class Breach(NamedTuple):
    kind: str
    message: str
    time: int
    nodes: list[int]
    number: int


class ExpectationCheck:
    """Follows one [[expect]] until it is decided."""

    def __init__(self, number: int, expectation: Expectation) -> None:
        self.number, self.expectation = number, expectation
        self.met: bool | None = None
        self.time: int | None = None
        self._missing = set(expectation.nodes)

    def look(self, record: StepRecord) -> Breach | None:
        keys, nodes, pattern, after, by = self.expectation
        for time, node, line in record.lines:
            in_time = after <= time and (by is None or time <= by)
            if in_time and (not nodes or node in nodes) and pattern.search(line):
                self._missing.discard(node)
                if keys.never:
                    self.met, self.time = False, time
                    return self._breach(f"never, and it printed {quoted(line)}", time, [node])
                if not self._missing:
                    self.met, self.time = True, time
                    return None
        return self._time_is_up(by) if by is not None and by < record.end else None

    def end(self, now: int) -> Breach | None:
        """This decides it, since a test that cannot fail must not pass."""
        after, by = self.expectation.after, self.expectation.by
        if after < now and by in (None, now):
            return self._time_is_up(now)
        self.met = False
        key, time = ("after_s", after) if by is None else ("by_s", by)
        words = f"with {key} = {time / 1e6:g}, and the run ended at {now / 1e6:g} s"
        return self._breach(words, now, sorted(self._missing))._replace(kind=TOO_LATE)

    def outcome(self) -> Expected:
        keys, time_s = self.expectation.keys, None if self.time is None else self.time / 1e6
        return Expected(keys.text, keys.never, self.met, time_s)

    def _time_is_up(self, by: int) -> Breach | None:
        self.met, after = self.expectation.keys.never, self.expectation.after
        since = f"between {after / 1e6:g} s and" if after else "by"
        words = f"{since} {by / 1e6:g} s, and no such line came"
        return None if self.met else self._breach(words, by, sorted(self._missing))

    def _breach(self, words: str, time: int, nodes: list[int]) -> Breach:
        wanted = f"expect[{self.number}] wants {quoted(self.expectation.keys.text)}"
        return Breach("expect", f"{wanted} {words}", time, nodes, self.number)
