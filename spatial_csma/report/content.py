"""What goes into a report, apart from how it is laid out. An air supplies it."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from air_interface.errors import InputError
from spatial_csma.air import Summary
from spatial_csma.plotting import Inches
from spatial_csma.report.figures import say_if_empty
from spatial_csma.results.footprints import callback_rows, describe_footprint
from spatial_csma.results.headlines import Headline
from spatial_csma.results.opening import open_result
from spatial_csma.results.result import BASELINE_FOLDER, Result

Row = dict[str, Any]
Drawing = Callable[[Axes], None]

ENOUGH_DELIVERED = 0.95
"""The share of its packets that a run must deliver before a report says that it kept up."""


class Run(NamedTuple):
    result: Result
    description: str
    """What ran, in a line."""
    progress: str
    """How far it got, and of how much. It follows "The run ended after"."""
    legend: str = ""
    """What a comparison's plots call it."""


class Panel(NamedTuple):
    name: str
    note: str
    headlines: list[Headline]


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    draw: Drawing
    large: bool = False
    """It takes the room of four."""
    covers: str = ""
    """The part of the run that it shows."""
    why_empty: str = ""
    """Written across it if it has no value above zero."""

    @property
    def inches(self) -> Inches:
        """In the page."""
        return (8.0, 5.9) if self.large else (4.6, 3.3)

    def figure(self, inches: Inches | None = None) -> Figure:
        """Call it inside `plotting.styled`."""
        figure = Figure(inches or self.inches)
        axes = figure.subplots()
        self.draw(axes)
        if self.why_empty:
            say_if_empty(axes, self.why_empty)
        return figure


class Table(NamedTuple):
    name: str
    title: str
    note: str
    rows: list[Row]
    wide: bool = True
    exact: bool = False
    """Whether values are shown in full, and not rounded or cut."""
    shape: Literal["plain", "members", "runs", "records"] = "plain"
    """Members have a row each, which begins with the id, and runs a column each. Records keep
    their order, and a narrow screen shows each as a block."""
    order: Sequence[int] | None = None
    """Of the rows in the page, where that is not their order in the CSV."""


@dataclass
class Content:
    """A part's `name` is its id in the page, and its file's name. Empty parts are left out."""

    runs: dict[str, Run]
    """By label."""
    panels: list[Panel]
    plots: list[Plot]
    tables: list[Table]
    footnote: str
    verdict: str = ""
    """What came of it, in a few sentences at the top."""
    warnings: list[str] = field(default_factory=list)
    """Besides those of each run."""
    subject: str = ""
    """It follows the title of an exported plot."""


def with_baseline(result: Result) -> dict[str, Summary]:
    """The run, and its baseline if it has one, by their names in a plot's key."""
    if "baseline" in result.summary:
        with contextlib.suppress(InputError):  # its folder may have been deleted
            baseline = open_result([result.air], result.path / BASELINE_FOLDER)
            return {"with faults": result.summary, "without faults": baseline.summary}
    return {"run": result.summary}


def footprint_tables(summary: Summary, urgent_key: str) -> list[Table]:
    firmware = summary.get("firmware") or {"macs": [], "clock_mhz": None}
    return [
        Table(
            f"firmware-{number}",
            "Firmware",
            describe_footprint(mac),
            callback_rows(mac, firmware["clock_mhz"], urgent_key),
        )
        for number, mac in enumerate(firmware["macs"], 1)
    ]


def by_label(results: Sequence[Result]) -> dict[str, Result]:
    names = [result.path.name for result in results]
    return {
        name if names.count(name) == 1 else f"{name} ({number})": result
        for number, (name, result) in enumerate(zip(names, results, strict=True), 1)
    }
