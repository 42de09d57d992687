"""The parts that a sweep's figures are made of."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.experiments.air import Measure
from spatial_csma.experiments.sweep.means import MARGIN
from spatial_csma.experiments.sweep.runner import Row
from spatial_csma.experiments.sweep.timelines import BASELINE

Lines = Mapping[str, list[Row]]
"""By their label."""
Span = tuple[float, float | None]

MOST_LABELLED_LINES = 14
RULE: dict[str, Any] = {"color": plotting.GREY, "linewidth": 0.8, "linestyle": "-", "zorder": 1}
_LOG_FOR_POINTS = 20
_LOG_FOR_BANDS = 300  # a band that reaches 0 would fill a logarithmic axis
_LETTER_WIDTH = 0.55  # of the font's size
_ROOM_FOR_MARKERS = 0.06  # of an axis
_LINES_AROUND_PANELS = 12
_FEWEST_LETTERS = 12
_HANDLE_LETTERS = 8


class Across(NamedTuple):
    """The column that measures are drawn against."""

    key: str
    label: str
    is_numeric: bool


def is_plain(key: str) -> bool:
    """Its values explain themselves."""
    return key.endswith(".policy") or not key


def lines_of(rows: list[Row], keys: Sequence[str]) -> Lines:
    lines = defaultdict(list)
    for row in rows:
        parts = (str(row[key]) if is_plain(key) else f"{key} = {row[key]}" for key in keys)
        lines[", ".join(parts)].append(row)
    return lines


def new_figure(
    size: plotting.Inches, panels: int, title: str, notes: Sequence[str], share_x: bool
) -> Figure:
    figure = Figure(size)
    figure.subplots(panels, sharex=share_x)
    figure.suptitle(plotting.printable(title), x=0.01, ha="left", weight="bold", size="medium")
    figure.axes[0].set_title(plotting.printable(" ".join(notes)), color=plotting.GREY, size="small")
    return figure


def _add_key(figure: Figure) -> None:
    """Below the panels, where it hides nothing."""
    entries = {
        plotting.printable(label): handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        letters = max(map(len, entries)) + _HANDLE_LETTERS
        width = letters * _LETTER_WIDTH * matplotlib.rcParams["font.size"]
        columns = max(int(72 * figure.get_figwidth() / width), 1)
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            fontsize="small",
            handlelength=3,
        )


def draw_points(axes: Axes, lines: Lines, across: Across, measure: Measure) -> None:
    """Means with their margins."""
    values = (_draw_along if across.is_numeric else _draw_down)(axes, lines, across, measure)
    if not values:
        axes.text(0.5, 0.5, "No run has this figure", ha="center", transform=axes.transAxes)


def _draw_along(axes: Axes, lines: Lines, across: Across, measure: Measure) -> list[float]:
    drawn = []
    for number, (label, every) in enumerate(lines.items()):
        rows = sorted(_having(every, measure.key, across.key), key=lambda row: row[across.key])
        x, y = ([row[key] for row in rows] for key in (across.key, measure.key))
        margins = {"yerr": _margins(rows, measure)}
        _mark(axes, rows, x, y, plotting.line_style(number), margins, _key_label(label, lines))
        drawn += y
    axes.set(xlabel=plotting.printable(across.label), ylabel=plotting.printable(measure.axis))
    if not measure.is_signed:
        _scale(axes, drawn, measure, _LOG_FOR_POINTS)
    else:
        axes.axhline(0, **RULE)
    return drawn


def _draw_down(axes: Axes, lines: Lines, across: Across, measure: Measure) -> list[float]:
    """Names go down the side, where there is room for long ones."""

    def name_of(row: Row) -> str:
        return plotting.printable(str(row.get(across.key, "all runs")))

    names = list(dict.fromkeys(name_of(row) for rows in lines.values() for row in rows))
    drawn = []
    for number, (label, every) in enumerate(lines.items()):
        rows, aside = _having(every, measure.key), 0.6 * ((number + 0.5) / len(lines) - 0.5)
        x, y = [row[measure.key] for row in rows], [names.index(name_of(r)) + aside for r in rows]
        style = plotting.line_style(number) | {"linestyle": "none"}
        _mark(axes, rows, x, y, style, {"xerr": _margins(rows, measure)}, _key_label(label, lines))
        drawn += x
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=plotting.printable(measure.axis), ylim=(len(names) - 0.5, -0.5))
    axes.set_ylabel("" if is_plain(across.key) else plotting.printable(across.label))
    axes.grid(visible=False, axis="y")
    if measure.is_signed:
        axes.axvline(0, **RULE)
    elif drawn and min(drawn) >= 0:
        right = 1.03 if measure.is_share or not any(drawn) else 1.03 * axes.get_xlim()[1]
        axes.set_xlim(-0.03 * right, right)
    return drawn


def _mark(
    axes: Axes,
    rows: list[Row],
    x: list[float],
    y: list[float],
    style: dict[str, Any],
    margins: dict[str, Any],
    label: str | None,
) -> None:
    axes.errorbar(x, y, **margins, **style, markersize=5, capsize=3, label=label)
    unstable = np.array([row.get("verdict") == "unstable" for row in rows], bool)
    hollow: dict[str, Any] = style | {"linestyle": "none", "mfc": "white", "ms": 6, "zorder": 3}
    axes.plot(np.array(x)[unstable], np.array(y)[unstable], **hollow)


def _having(rows: list[Row], *keys: str) -> list[Row]:
    return [row for row in rows if all(row.get(key) is not None for key in keys)]


def _margins(rows: list[Row], measure: Measure) -> list[float]:
    return [row[measure.key + MARGIN] or 0 for row in rows]


def _key_label(label: str, lines: Lines) -> str | None:
    return label if label and len(lines) <= MOST_LABELLED_LINES else None


def _scale(axes: Axes, values: Sequence[float], measure: Measure, log_from: float) -> None:
    """With few seeds, margins reach far beyond what the measure could be."""
    if not values or min(values) < 0:
        return
    bottom, top = axes.get_ylim()
    if measure.is_share:
        bottom = bottom if bottom > 0.3 else -0.03
        axes.set_ylim(bottom, min(top, 1 + _ROOM_FOR_MARKERS * (1 - bottom)))
    elif min(values) > 0 and max(values) / min(values) > log_from:
        axes.set_ylim(min(values) / 2, 2 * max(values))
        plotting.log_scale(axes)
    else:
        axes.set_ylim(bottom=max(bottom, -0.03 * top))


def draw_bands(axes: Axes, lines: Lines, measure: Measure, baseline: bool) -> None:
    """Means over time, each within its margin."""
    drawn: list[float] = []
    for number, (label, rows) in enumerate(lines.items()):
        keys = "time", measure.key, measure.key + MARGIN, BASELINE + measure.key
        times, means, margins, usual = (np.array([r.get(k) for r in rows], float) for k in keys)
        style = plotting.line_style(number)
        style |= {"markersize": 3.5, "markevery": (2 * number % 5, 5), "linewidth": 1.3}
        axes.plot(times, means, **style, label=_key_label(label, lines))
        band = np.clip([means - margins, means + margins], 0, 1 if measure.is_share else None)
        axes.fill_between(times, band[0], band[1], color=style["color"], alpha=0.2, linewidth=0)
        if baseline:  # it needs no look of its own, as it joins its line where no fault parts them
            named = "without faults" if number == len(lines) - 1 else None
            axes.plot(times, usual, "-", color="black", linewidth=0.5, zorder=1.5, label=named)
        drawn += means[~np.isnan(means)].tolist()
    _scale(axes, drawn, measure, _LOG_FOR_BANDS)


def draw_spans(axes: Axes, spans: Iterable[Span], first: float, last: float) -> None:
    shade: dict[str, Any] = {"color": "black", "alpha": 0.08, "linewidth": 0, "zorder": 0}
    for start, end in spans:
        axes.axvspan(start, last if end is None else end, **shade, label="fault in force")
    axes.set_xlim(first, last)


def finish(figure: Figure) -> Figure:
    """Labels wrap to their own panel's height, or they would run into each other."""
    font = matplotlib.rcParams["font.size"]
    panel = (72 * figure.get_figheight() - _LINES_AROUND_PANELS * font) / len(figure.axes)
    for axes in figure.axes:
        letters = max(int(panel / (_LETTER_WIDTH * font)), _FEWEST_LETTERS)
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), letters, break_long_words=False))
        if axes.get_shared_x_axes().joined(axes, figure.axes[-1]):
            axes.label_outer()
    figure.align_ylabels()
    _add_key(figure)
    return figure
