"""What the commands need to know of an air. They ask it, and never ask which air they have.

An air imports each of its parts on first use, so that no command loads more than it needs.
"""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_csma.results.result import Result, ResultAir

if TYPE_CHECKING:
    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.experiments.air import Experiments
    from spatial_csma.live.view import View
    from spatial_csma.plotting import Inches
    from spatial_csma.report.content import Content
    from spatial_csma.runtimes.factory import Factory
    from spatial_csma.scenario.loading import Source

Summary = dict[str, Any]
Glossary = Mapping[str, Mapping[str, str]]
"""By title, what keys or columns mean. Names that share a meaning are separated by spaces."""


class Air(ResultAir):
    """Where a method takes `Any`, it gets this air's own kind of scenario."""

    @property
    @abstractmethod
    def factory(self) -> "type[Factory]": ...

    @property
    @abstractmethod
    def experiments(self) -> "Experiments": ...

    @property
    @abstractmethod
    def glossary(self) -> Glossary:
        """The meaning of each result, for docs/reference.md."""

    @abstractmethod
    def checklist(self, source: "Source", overrides: Mapping[str, Any], length: int) -> "Checklist":
        """The checks of `conform`. Each lasts for `length`, in a unit that the air chooses."""

    @abstractmethod
    def report(self, results: list[Result]) -> "Content":
        """The report of one run, or a comparison of several. All are of this air."""

    @abstractmethod
    def live_view(self, scenario: Any) -> "View": ...


def write_report(
    results: list[Result], folder: Path, export: bool = False, size: "Inches | None" = None
) -> None:
    from spatial_csma.report.page import write_page  # late: matplotlib is slow to load

    write_page(Air.of(results[0]).report(results), results, folder, export, size)
