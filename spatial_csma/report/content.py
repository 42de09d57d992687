"""What goes into a report, apart from how it is laid out. An air supplies it."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from air_interface.errors import InputError
from spatial_csma.air import Summary
from spatial_csma.results.footprints import callback_rows, describe_footprint
from spatial_csma.results.headlines import Headline
from spatial_csma.results.result import BASELINE_FOLDER, Result, load_result

Row = dict[str, Any]
Drawing = Callable[[Axes], None]


class Run(NamedTuple):
    result: Result
    description: str
    """What ran, in a line."""
    progress: str
    """How far it got, and of how much. It follows "The run ended after"."""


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

    def figure(self, inches: tuple[float, float] | None = None) -> Figure:
        """Call it inside `plotting.styled`."""
        figure = Figure(inches or ((8.0, 5.9) if self.large else (4.6, 3.1)))
        self.draw(figure.subplots())
        return figure


class Table(NamedTuple):
    name: str
    title: str
    note: str
    rows: list[Row]
    wide: bool = True
    exact: bool = False
    """Whether values are shown in full, and not rounded or cut."""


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


def baseline_of(result: Result) -> dict[str, Summary]:
    if "baseline" in result.summary:
        with contextlib.suppress(InputError):  # its folder may have been deleted
            return {"without faults": load_result(result.path / BASELINE_FOLDER).summary}
    return {}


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


def side_by_side(labels: Sequence[str], values: Mapping[str, Sequence[Any]]) -> list[Row]:
    """A row for each key, and a column for each run."""
    return [{"": key} | dict(zip(labels, row, strict=True)) for key, row in values.items()]
