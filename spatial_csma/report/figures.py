"""Plots that the report of any air can use. Each takes its series by label."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from spatial_csma.plotting import GREY, printable

Values = Sequence[float | None]

MOST_NAMED = 24
MOST_VECTOR_POINTS = 2000
"""More are drawn as an image, or the page would have megabytes of them."""
_MOST_BANDS = 50
_BAND_ROWS = 6
_MOST_STEPS = 500
_MOST_KEYS = 14
_LETTERS_ACROSS = 52
_MARKERS = "osD^v"


def short(name: str, most: int = 14) -> str:
    return printable(name if len(name) <= most else f"{name[: most - 1]}…")


def over_time(axes: Axes, series: Mapping[str, tuple[Values, Values]], x: str, y: str) -> None:
    lines = {
        name: axes.plot(*np.array(points, float), marker="." if len(points[0]) == 1 else "")[0]
        for name, points in series.items()
    }
    _finish(axes, lines, x, y)
    axes.set_xlim(left=0)


def bands(axes: Axes, labels: Mapping[tuple[float, float], str]) -> None:
    """Shade spans of time, once the lines are drawn."""
    middle = axes.get_xlim()[1] / 2
    for row, ((start, end), label) in enumerate(list(labels.items())[:_MOST_BANDS]):
        axes.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
        place, shift, side = (start, 3, "left") if start < middle else (end, -3, "right")
        offset = shift, -11 * (1 + row % _BAND_ROWS)
        text = axes.annotate(label, (place, 1), offset, axes.get_xaxis_transform(), "offset points")
        text.set(ha=side, size=8, in_layout=False)


def spans_of(
    faults: Iterable[tuple[str, float, float | None, float]],
) -> dict[tuple[float, float], str]:
    """For `bands`, from each fault's kind, start and end, and its run's end. None is doubled."""
    kinds: dict[tuple[float, float], dict[str, None]] = {}
    for kind, start, end, last in faults:
        if start < last:
            kinds.setdefault((start, min(end or last, last)), {})[kind] = None
    return {span: ", ".join(names) for span, names in kinds.items()}


def warm_ups(axes: Axes, ends: set[float]) -> None:
    for end in ends - {0}:
        axes.axvline(end, color=GREY, linewidth=1, linestyle=":")


def distribution(
    axes: Axes, counts: Mapping[str, tuple[NDArray[np.number], NDArray[np.int64]]], x: str
) -> None:
    """Each series has its delays, ascending, and how often each occurred."""
    lines = {}
    for name, (delays, times) in counts.items():
        shares = times.cumsum() / max(times.sum(), 1)
        step = -(-len(delays) // _MOST_STEPS) or 1
        at, share = (np.append(each[::step], each[-1:]).repeat(2) for each in (delays, shares))
        (lines[name],) = axes.plot(at, np.append(0, share)[:-1])
    _finish(axes, lines, x, "Share of packets within it")
    axes.set(xlim=0, ylim=(0, 1.02))


def by_member(
    axes: Axes,
    ids: Sequence[str],
    series: Mapping[str, Values],
    noun: str,
    y: str,
    reference: str | None = None,
) -> None:
    """Series stand side by side, so that equal values hide nothing. `reference` is a dash."""
    named = len(ids) <= MOST_NAMED
    size = 6 if len(ids) * (1 if reference else len(series)) <= MOST_NAMED else 4 if named else 2.5
    places, marks = np.arange(len(ids)), {}
    for number, (name, values) in enumerate(series.items()):
        aside = 0 if reference else 0.6 * ((number + 0.5) / len(series) - 0.5)
        marker = _MARKERS[number % len(_MARKERS)]
        (mark,) = axes.plot(places + aside, np.array(values, float), marker, ms=size, mew=0)
        if name == reference:
            mark.set(marker="_", ms=2 * size, mew=1.2, color=GREY)
        mark.set(clip_on=False, in_layout=False, rasterized=len(ids) > MOST_VECTOR_POINTS)
        marks[name] = mark
    _finish(axes, marks, noun if named else f"{noun}, in the layout's order", y)
    edge = max(0.7, 0.02 * len(ids))
    axes.set_xlim(-edge, len(ids) - 1 + edge)
    axes.grid(axis="x", visible=False)
    if named:
        names = list(map(short, ids))
        upright = max(map(len, names)) * len(names) > _LETTERS_ACROSS
        axes.set_xticks(places, names, size=8.5, rotation=90 * upright)
        if upright:  # the names take half of the height
            axes.set_ylabel(y.replace(" (", "\n("))


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _finish(axes: Axes, lines: Mapping[str, Line2D], x: str, y: str) -> None:
    """The first line lies on top, and the values start at zero."""
    for number, line in enumerate(lines.values()):
        line.set(zorder=3 - number / len(lines), linewidth=1.3)
    most = axes.dataLim.y1
    axes.set(xlabel=x, ylabel=y, ylim=(0, 1.08 * most if most > 0 else 1))
    if len(lines) > 1:
        names = [short(name, _LETTERS_ACROSS) for name in lines][:_MOST_KEYS]
        columns = (_LETTERS_ACROSS + 8) // (max(map(len, names)) + 5)
        axes.figure.legend(
            list(lines.values())[:_MOST_KEYS],
            names,
            loc="outside upper center",
            ncols=columns,
            fontsize=8.5 if len(names) <= 4 * columns else 6,
            columnspacing=1,
            handletextpad=0.4,
            labelspacing=0.2,
            borderpad=0,
        )
