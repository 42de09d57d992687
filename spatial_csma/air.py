"""The description of an air. Commands ask it, and never ask which air they have.

Methods import what they need as they are called, so that no command loads more than it uses.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from spatial_csma.scenario.schema import Settings

if TYPE_CHECKING:
    import pyarrow as pa

    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.experiments.air import Experiments
    from spatial_csma.live.view import View
    from spatial_csma.report.content import Content
    from spatial_csma.results.resolved import Resolved
    from spatial_csma.results.result import Result
    from spatial_csma.runtimes.job import Job
    from spatial_csma.scenario.model import Scenario

Summary = dict[str, Any]
Glossary = Mapping[str, Mapping[str, str]]
"""By title, what keys or columns mean. Names that share a meaning are separated by spaces."""


class Air(ABC):
    """Where a method takes `Any`, it gets this air's own kind of settings or scenario."""

    name: str
    """The plural of its members: the key by which a scenario and a summary show their air."""
    settings: type[Settings]
    count_key: str
    """The key that asks for so many members at random."""
    counterparts: Mapping[str, str] = MappingProxyType({})
    """For another air's key, by its last part: what to write here instead."""
    runtimes: Mapping[str, str]
    """By name, the module that has its `run(job)`."""

    @abstractmethod
    def resolve(self, name: str, settings: Any, notes: list[str]) -> "Scenario":
        """From valid settings to a scenario."""

    @property
    @abstractmethod
    def job(self) -> "type[Job]":
        """It makes the core and the recorder."""

    @property
    @abstractmethod
    def experiments(self) -> "Experiments": ...

    @property
    @abstractmethod
    def glossary(self) -> Glossary:
        """Of its results. This and the docstrings of `settings` make docs/reference.md."""

    @abstractmethod
    def checklist(self, source: str, overrides: Mapping[str, Any], length: int) -> "Checklist":
        """For `conform`. Each comparison lasts for `length`, in a unit that the air chooses."""

    @abstractmethod
    def describe(self, scenario: Any) -> "Resolved":
        """All that reports need of it."""

    @abstractmethod
    def complete(self, resolved: "Resolved", scenario: Any, result: "Result") -> None:
        """Add what takes both the site and the run that has ended."""

    @abstractmethod
    def length_of(self, summary: Summary) -> str:
        """How far the run got, in words."""

    @abstractmethod
    def keys_to_repeat(self, result: "Result") -> Mapping[str, Any]:
        """The overrides with which a stored scenario runs just as far."""

    @abstractmethod
    def bring_up_to_date(self, folder: Path, summary: Summary) -> None:
        """The run is going on, or was killed, so its tables may be ahead of its summary."""

    @abstractmethod
    def table(self, result: "Result", name: str) -> "pa.Table | None":
        """One of those that `Result` offers, or None if this air has no such table."""

    @abstractmethod
    def compare_with_baseline(self, result: "Result", baseline: "Result") -> None:
        """Put the figures of the same run without faults into the summary."""

    @abstractmethod
    def print_summary(self, summary: Summary) -> None: ...

    @abstractmethod
    def report(self, results: "list[Result]") -> "Content":
        """Of one run, or a comparison of several. All are of this air."""

    @abstractmethod
    def live_view(self, scenario: Any) -> "View": ...
