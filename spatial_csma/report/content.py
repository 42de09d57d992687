"""The parts of a report, and `RunReport`, by which an air says what is particular to its runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channel_emulator.geometry import Floats
from spatial_csma.plotting import Inches
from spatial_csma.report.charts import Values, say_if_empty
from spatial_csma.report.differences import inputs_of
from spatial_csma.results.figures import Headline
from spatial_csma.results.result import Result
from spatial_csma.results.summary import Summary

Row = dict[str, Any]
Tone = Literal["good", "mixed", "bad", ""]
AirSummary = TypeVar("AirSummary", bound=Summary)


class Card(NamedTuple):
    """One of the summary's panels of figures, as the page shows it."""

    name: str
    caption: str
    headlines: list[Headline]


class Plot(NamedTuple):
    name: str
    title: str
    caption: str
    draw: Callable[[Axes], None]
    large: bool = False
    """A large plot takes the room of four."""
    covers: str = ""
    """The part of the run that the plot shows."""
    why_empty: str = ""
    """These words are written across the plot if it has no value above zero."""

    @property
    def inches(self) -> Inches:
        """Its size in the page."""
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
    caption: str
    rows: list[Row]
    wide: bool = True
    exact: bool = False
    """Whether values are shown in full, and not rounded or cut."""
    shape: Literal["plain", "members", "runs", "records"] = "plain"
    """Members have a row each, which begins with the id, and runs a column each. Records keep
    their order, and a narrow screen shows each as a block."""
    order: Sequence[int] | None = None
    """The order of the rows in the page, where that is not their order in the CSV."""


class Unit(NamedTuple):
    name: str
    factor: float = 1
    """A value of the summary is multiplied by this."""


class Curve(NamedTuple):
    """One run's line in a plot. A comparison draws the curves of one topic together."""

    topic: str
    """The start of the plot's title, such as `Queue`."""
    label: str
    """The axis of the values, with their unit."""
    values: Values
    why_empty: str
    wanted: bool = True
    """The plot is left out unless some run wants it."""
    along: Values = ()
    """The time of each value, or for a distribution the delay that each value counts."""
    window: str = ""
    """The part of the run that the values cover, if that is not the run's usual `window`."""


class Score(NamedTuple):
    """A figure by which a comparison names the best run."""

    name: str
    value: float | None
    best_of: Callable[..., float]
    show: Callable[[float], str]


class RunReport(ABC, Generic[AirSummary]):
    """One run, as its own report or a comparison shows it. Each air has a subclass.

    The declared figures, the faults and the findings come from the summary without its help.
    """

    enough_delivered = 0.95
    """The share of its packets that a run must deliver before a report says that it kept up."""
    footnote: str
    description: str
    """What ran, in a line."""
    progress: str
    """How far the run got, and of how much. It follows "The run ended after"."""
    window: str
    """The part of the run that its figures cover."""
    warm_up_and_end: tuple[float, float]
    """In the air's unit of time, which is also that of a fault's start and end."""
    time_axis: Unit
    in_slots: bool = False
    """Whether the axes of time and delay count whole slots."""
    fault_caption: str
    fault_columns: Sequence[tuple[str, str, float]]
    """For each figure of a phase: its heading with {} for the phase, its field, and a factor."""
    recovery_unit: Unit
    load: tuple[float | None, str]
    """The offered load and its unit. There is none under saturation."""

    def __init__(self, result: Result, compared: Sequence[Result] = ()) -> None:
        """`compared` has all the runs of a comparison, and is empty for a run that stands alone."""
        self.result, self.compared = result, compared
        self.summary = cast(AirSummary, result.figures)

    @abstractmethod
    def kept_up(self) -> bool | None:
        """Returns None if the run cannot tell."""

    @abstractmethod
    def verdict(self) -> str:
        """Says what came of the run, in a few sentences, or a line for each."""

    @abstractmethod
    def map_values(self) -> Floats:
        """Returns the figure that colours each member on the map."""

    @abstractmethod
    def map(self, top: float = 0) -> Plot:
        """Its colours reach at least `top`, so that the maps of a comparison share a scale."""

    @abstractmethod
    def over_time(self) -> list[Curve]: ...

    @abstractmethod
    def delays(self) -> Curve: ...

    @abstractmethod
    def by_member(self) -> list[Curve]: ...

    @abstractmethod
    def tables(self) -> list[Table]:
        """Returns the tables of a run that stands alone."""

    @abstractmethod
    def scores(self) -> list[Score]: ...

    @abstractmethod
    def column(self) -> Row:
        """Returns the run's column in a comparison. Its names and order are those of a CSV file."""

    def outcomes(self) -> list[str]:
        """Returns the words under which a comparison's verdict lists the run."""
        return {True: ["Kept up"], False: ["Did not keep up"], None: []}[self.kept_up()]

    def tone(self) -> Tone:
        """Returns the colour of its verdict."""
        return "" if (kept_up := self.kept_up()) is None else "good" if kept_up else "mixed"

    def on_its_map(self) -> Hashable:
        """A comparison draws one map for the runs in which this is the same."""
        return self.result.ids, *map(tuple, self.result.resolved.points)

    def kept_up_in_words(self) -> str:
        return {True: "yes", False: "no", None: "cannot tell"}[self.kept_up()]

    def figures(self, *panels: str) -> Row:
        """Returns the figures of these panels, or of all."""
        chosen = map(self.summary.headlines, panels or self.summary.figure_table.panels)
        return {each.name: each.value for panel in chosen for each in panel}

    def panel_caption(self, name: str) -> str:
        """Returns the words below a panel. With none, the panel is left out."""
        return f"All figures cover {self.window}."

    def special_plots(self) -> list[Plot]:
        """Returns the plots that only a run that stands alone has."""
        return []

    def fault_cells(self, fault: Any) -> Row:
        """Returns further cells for a fault's row."""
        return {}

    def inputs(self) -> dict[str, Any]:
        """Returns the settings that a comparison lists if they differ."""
        return inputs_of(self.result)

    def losses(self) -> Row:
        """Returns the counts by cause that a comparison lists."""
        return {}

    @staticmethod
    def remarks(runs: Mapping[str, Any]) -> tuple[str, list[str]]:
        """The caption of a comparison's table of figures, and any warnings about its runs."""
        return "", []


@dataclass
class Content:
    """A part's `name` is its id in the page, and its file's name. Empty parts are left out."""

    runs: dict[str, RunReport[Any]]
    """Each run by its label, which is the name of its folder."""
    plots: list[Plot]
    tables: list[Table]
    verdict: str
    panels: list[Card] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """These come on top of each run's own warnings."""
    legends: dict[str, str] = field(default_factory=dict)
    """By label, what a comparison's plots call each run."""
