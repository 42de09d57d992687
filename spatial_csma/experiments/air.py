"""What sweeps and `chaos` need to know of an air."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from random import Random
from types import MappingProxyType
from typing import Any, NamedTuple, TypedDict

from channel_emulator.faults.schedule import ScheduledFault
from spatial_csma.air import Summary

Outcome = dict[str, Any]
"""A sweep's row for one run. It may also have a `timeline`, and a list of members' rows."""
NOTE = "note."
Series = dict[str, list[float | None]]
"""Measures in bins of time, and under `time` the middle of each."""
FaultKeys = dict[str, Any]
Window = tuple[int, int]
"""The ticks between which a fault both begins and ends."""


class TimeKeys(NamedTuple):
    at: str
    until: str
    length: str
    """Of the run."""
    warm_up: str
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
    better: int = 0
    """1 if more is better, -1 if less is. With either, a search can take it for its goal."""
    replaces: str = ""
    """The same figure in slots, which misleads where slots differ in length."""
    is_share: bool = False
    is_signed: bool = False
    """A difference, which is read against 0."""

    def changed(self, change: str) -> "Measure":
        """A `change` in it, such as a rise."""
        axis = f"{change.capitalize()} in {self.axis[0].lower()}{self.axis[1:]}"
        return self._replace(axis=axis, header=f"{self.header}: {change}", is_signed=True)


def shown(measures: Sequence[Measure], row: Outcome, prefix: str = "") -> list[Measure]:
    """Those that the row has, each in the best of its units."""
    present = [each for each in measures if prefix + each.key in row]
    replaced = {each.replaces for each in present}
    return [each for each in present if each.key not in replaced]


class FaultFigures(TypedDict):
    """What one scheduled fault did in one run."""

    name: str
    covers: str
    """Whose figures these are, in words."""
    span: tuple[float, float | None]
    """In the unit of the series' time."""
    phases: dict[str, dict[str, float | None]]
    """`before`, `during`, `after`, and maybe `baseline`: the time of `during` without faults."""
    recovered: bool | None
    """None if the run cannot tell."""
    recovery: dict[str, float | None]
    overlaps: list[int]


class Load(NamedTuple):
    """The key by which a search changes the traffic."""

    key: str
    value: float | list[float]
    limit: float
    """The value with the most traffic."""
    is_interval: bool = False
    most_per_slot: float | None = None
    """If the key is per second: `limit` follows from this, once a run has told its `slot_ms`."""


class Caveat(NamedTuple):
    """A column of words that some outcomes have, on what some measures rest on."""

    key: str
    scope: str
    """Those measures, in words."""


class Experiments(ABC):
    """Where a method takes `Any`, it gets this air's own kind of settings or scenario."""

    kinds: Mapping[str, type[ScheduledFault]]
    times: TimeKeys
    measures: Sequence[Measure]
    offered: Sequence[Measure]
    """Those of the measures that say how much traffic came."""
    over_time: Sequence[Measure]
    """Of the series, and of a fault's phases."""
    recovery: Sequence[Measure]
    time_axis: str
    key_axes: Mapping[str, str] = MappingProxyType({})
    """Labels with units, for keys that are often varied."""
    slot_load_key: str | None = None
    """A key that sets the load per slot, which is no fair axis for figures per second."""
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
    def series(self, summary: Summary) -> Series: ...

    @abstractmethod
    def fault_figures(self, summary: Summary, fault: dict[str, Any]) -> FaultFigures:
        """`fault` is one of the summary's."""

    @abstractmethod
    def describe_coverage(self, keys: Mapping[str, Any]) -> str:
        """The part of a run that its means cover."""

    @abstractmethod
    def load(self, scenario: Any) -> Load:
        """It refuses traffic that no one key scales."""

    def unequal_load(self, traffic: Mapping[str, Any], means: Sequence[Outcome]) -> str | None:
        """A warning, if combinations with the same [traffic] were offered different loads."""
        return None

    @abstractmethod
    def idle_keys(self, settings: Any) -> dict[str, str]:
        """Keys that change nothing in this scenario, each with the reason."""

    @abstractmethod
    def keys_for_random_layouts(self, settings: Any, varied: Mapping[str, Any]) -> dict[str, Any]:
        """What `--layouts` must set. It refuses a layout that is given."""
