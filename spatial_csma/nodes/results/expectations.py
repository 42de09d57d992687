"""Checks the consoles against the scenario's [[expect]] tables, as the run goes."""

from collections.abc import Callable

from air_interface.wording import quoted
from channel_emulator.nodes.record import StepRecord
from spatial_csma.nodes.results.summary import Expected
from spatial_csma.nodes.scenario.model import Expectation

Violate = Callable[[str, str, int, list[int], int], None]
"""Takes a violation's kind, message, time and nodes, and the number of its [[expect]]."""


class ExpectationCheck:
    """Follows one [[expect]] until it is decided."""

    def __init__(self, number: int, expectation: Expectation, violate: Violate) -> None:
        self._number, self._expectation, self._violate = number, expectation, violate
        self.outcome = Expected(expectation.keys.text, expectation.keys.never, None, None)
        self._missing = set(expectation.nodes)

    def look(self, record: StepRecord) -> None:
        if self.outcome.met is not None:
            return
        keys, nodes, pattern, after, by = self._expectation
        for time, node, line in record.lines:
            in_time = after <= time and (by is None or time <= by)
            if in_time and (not nodes or node in nodes) and pattern.search(line):
                self._missing.discard(node)
                if keys.never:
                    self._fail("expect", f"never, and it printed {quoted(line)}", time, {node})
                if keys.never or not self._missing:
                    self.outcome.met, self.outcome.time_s = not keys.never, time / 1e6
                    return
        if by is not None and by < record.end:
            self._time_is_up(by)

    def end(self, now: int) -> None:
        """The end of the run decides it, since a test that cannot fail must not pass."""
        if self.outcome.met is not None:
            return
        after, by = self._expectation.after, self._expectation.by
        if after < now and by in (None, now):
            self._time_is_up(now)
        else:  # a kind of its own lets `chaos` tell a shortened run from a failure
            key, time = ("after_s", after) if by is None else ("by_s", by)
            words = f"with {key} = {time / 1e6:g}, and the run ended at {now / 1e6:g} s"
            self._fail("expect-too-late", words, now, self._missing)

    def _time_is_up(self, by: int) -> None:
        if self._expectation.keys.never:
            self.outcome.met = True
        else:
            after = self._expectation.after
            since = f"between {after / 1e6:g} s and" if after else "by"
            self._fail(
                "expect", f"{since} {by / 1e6:g} s, and no such line came", by, self._missing
            )

    def _fail(self, kind: str, words: str, time: int, nodes: set[int]) -> None:
        self.outcome.met = False
        wanted = f"expect[{self._number}] wants {quoted(self.outcome.text)}"
        self._violate(kind, f"{wanted} {words}", time, sorted(nodes), self._number)
