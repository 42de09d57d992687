"""What sweeps and `chaos` need to know of an air."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

from channel_emulator.faults.schedule import ScheduledFault
from spatial_csma.air import Summary

Outcome = dict[str, Any]
"""A sweep's row for one run. It may also have a `timeline`, and a list of members' rows."""
NOTE = "note."
FaultKeys = dict[str, Any]
Window = tuple[int, int]
"""The ticks between which a fault both begins and ends."""


class TimeKeys(NamedTuple):
    at: str
    until: str
    length: str
    """Of the run."""
    ticks: int
    """To their unit. `chaos` goes by whole ticks."""


class Measure(NamedTuple):
    """A column of outcomes that a sweep averages."""

    key: str
    header: str = ""
    """With one, it is in the terminal's table."""
    digits: int = 2
    axis: str = ""
    """With this label, it is plotted."""
    optional: bool = False
    """It is left out unless some run has it."""
    with_caveats: bool = False


class Caveat(NamedTuple):
    """A column of words that some outcomes have, on what some measures rest on."""

    key: str
    scope: str
    """Those measures, in words."""


class FirstKeys(NamedTuple):
    """The scenario keys that an air had when it was first swept, by which sweeps are recognised."""

    tables: Mapping[str, str]
    """By the table's path, separated by spaces."""
    faults: Mapping[str, str]
    """By kind."""


class Experiments(ABC):
    """Where a method takes `Any`, it gets this air's own kind of settings or scenario."""

    kinds: Mapping[str, type[ScheduledFault]]
    times: TimeKeys
    measures: Sequence[Measure]
    first_keys: FirstKeys
    caveat: Caveat | None = None

    def caveats_in(self, rows: Sequence[Outcome]) -> list[str]:
        found = {row.get(self.caveat.key) for row in rows} if self.caveat else set()
        return sorted(words for words in found if words)

    def ticks_of(self, value: float) -> int:
        return round(value * self.times.ticks)

    def value_of(self, ticks: int) -> float:
        return ticks if self.times.ticks == 1 else ticks / self.times.ticks

    @abstractmethod
    def random_fault(
        self,
        scenario: Any,
        chance: Random,
        kind: str,
        members: list[str],
        at: int,
        until: int | None,
    ) -> FaultKeys:
        """`at` and `until` are ticks."""

    def prepare_chaos(self, scenario: Any) -> tuple[dict[str, Any], Window | None]:
        """Overrides that keep shrinking honest, and when faults may be if nobody says."""
        return {}, None

    @abstractmethod
    def check_warnings_can_fail(self, scenario: Any) -> None:
        """Refuse a run that is too short for `chaos --fail-on`."""

    @abstractmethod
    def describe_length(self, length: Any) -> str: ...

    def fastest_runtime(self, scenario: Any) -> str:
        on_their_own = scenario.settings.timing.mode == "realtime" or scenario.external_agents
        return "processes" if on_their_own else "inproc"

    @abstractmethod
    def outcome(self, summary: Summary) -> Outcome: ...

    @abstractmethod
    def idle_keys(self, settings: Any) -> dict[str, str]:
        """Keys that change nothing in this scenario, each with the reason."""

    @abstractmethod
    def keys_for_random_layouts(self, settings: Any, varied: Mapping[str, Any]) -> dict[str, Any]:
        """What `--layouts` must set. It refuses a layout that is given."""
