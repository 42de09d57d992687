"""The charts, keys and labels that reports and sweeps share. Series are given by label."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from spatial_csma.plotting import GREY, line_style, printable
from spatial_csma.report.labels import Labels
from spatial_csma.report.names import shortened, width_of, without_common_start

Values = Sequence[float | None] | NDArray[np.number]

MOST_NAMED = 24
MOST_VECTOR_POINTS = 2000
"""More points than this are drawn as an image, or they would take megabytes of the page."""
_MOST_BANDS = 50
_BAND_ROWS = 6
_HEADROOM, _ROOM_FOR_BANDS = 1.08, 1.1
_MOST_KEYS = 16
_MOST_IN_A_KEY = 120
_SAMPLE_SIZE = 6
_LETTER_WIDTH = 0.6  # of its size
_SMALL = 0.833  # matplotlib's "small", of the font's size


def over_time(
    axes: Axes, series: Mapping[str, tuple[Values, Values]], x: str, y: str, warm_up: float = 0
) -> None:
    """The values after the warm-up set the axis, since a network that forms can dwarf them."""
    lines, most = {}, 0.0
    for number, (name, points) in enumerate(series.items()):
        style: dict[str, Any] = line_style(number) | ({} if len(points[0]) == 1 else {"marker": ""})
        times, values = np.array(points, float)
        (lines[name],) = axes.plot(times, values, **style)
        # The first point after the warm-up may hold some of it.
        most = np.nanmax(values[times > warm_up][bool(warm_up) :], initial=most)
    _finish(axes, lines, x, y)
    if most:
        axes.set_ylim(top=_HEADROOM * most)


def spans(axes: Axes, bands: Mapping[tuple[float, float], str], warm_ups: set[float]) -> None:
    """Shades and names spans of time, and marks where warm-ups end. Call it last."""
    labels, where, rows = Labels(axes), axes.get_xaxis_transform(), range(1, _BAND_ROWS + 1)
    for (start, end), name in list(bands.items())[:_MOST_BANDS]:
        axes.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
        text = axes.annotate(name, (start, 1), (0, 0), where, "offset points")
        labels.add(text, [(side, -row) for side in (1, 0, -1) for row in rows])
    for end in warm_ups - {0}:
        axes.axvline(end, color=GREY, linewidth=1, linestyle=":")
    if last := max(warm_ups):
        text = axes.annotate("warm-up ends", (last, 0), (0, 0), where, "offset points", color=GREY)
        labels.add(text, [(side, row) for row in rows for side in (1, -1)])
    if bands:  # their names stand above the lines
        axes.set_ylim(top=_ROOM_FOR_BANDS * axes.get_ylim()[1])


def distribution(axes: Axes, counts: Mapping[str, tuple[Values, Values]], x: str) -> None:
    """Each series has its delays, ascending, and how often each occurred."""
    lines = {}
    for number, (name, series) in enumerate(counts.items()):
        delays, times = np.array(series, float)
        shares = times.cumsum() / max(times.sum(), 1)
        style: dict[str, Any] = line_style(number) | {"marker": ""}
        (lines[name],) = axes.plot(delays.repeat(2), np.append(0, shares.repeat(2))[:-1], **style)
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
    """Series stand side by side, so that none hides another. The `reference` is a grey dash."""
    named = len(ids) <= MOST_NAMED
    size = 6 if len(ids) * (1 if reference else len(series)) <= MOST_NAMED else 4 if named else 2.5
    places, marks = np.arange(len(ids)), {}
    for number, (name, values) in enumerate(series.items()):
        aside = 0 if reference else offset_of(number, len(series))
        (mark,) = axes.plot(places + aside, np.array(values, float), **line_style(number))
        mark.set(linestyle="", ms=size, mew=0)
        if name == reference:
            mark.set(marker="_", ms=2 * size, mew=1.2, color=GREY)
        mark.set(clip_on=False, in_layout=False, rasterized=len(ids) > MOST_VECTOR_POINTS)
        marks[name] = mark
    _finish(axes, marks, noun if named else f"{noun}, in the layout's order", y)
    edge = max(0.7, 0.02 * len(ids))
    axes.set_xlim(-edge, len(ids) - 1 + edge)
    axes.grid(axis="x", visible=False)
    if named:
        _name_members(axes, ids)


def offset_of(number: int, series: int) -> float:
    """Returns how far beside its tick a series stands, among so many."""
    return 0.6 * ((number + 0.5) / series - 0.5)


def _name_members(axes: Axes, ids: Sequence[str]) -> None:
    def fit(names: list[str]) -> bool:
        return (max(map(width_of, names)) + 1) * len(names) <= 0.8 * _letters_across(axes)

    names = shortened(ids)
    if not fit(names):
        start, names = without_common_start(ids)
        axes.set_xlabel(axes.get_xlabel() + f" ({start}…)" * bool(start))
    axes.set_xticks(range(len(ids)), names, size="small", rotation=0 if fit(names) else 90)
    if not fit(names):  # upright names take half of the height
        wrap_y_label(axes, 0.4)


def wrap_y_label(axes: Axes, share_of_height: float) -> None:
    """Fits the label to a share of the figure's height. It breaks first before the unit."""
    label, shape = " ".join(axes.get_ylabel().split()), axes.figure.bbox
    room = max(int(share_of_height * _letters_across(axes) * shape.height / shape.width), 12)
    parts = label.replace(" (", "\n(").splitlines() if len(label) > room else [label]
    axes.set_ylabel("\n".join(textwrap.fill(part, room, break_long_words=False) for part in parts))


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:,.0f}")


def say_if_empty(axes: Axes, why: str) -> None:
    if not axes.dataLim.y1 > 0:
        words = textwrap.fill(why, int(0.55 * _letters_across(axes)))
        text = axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center")
        text.set(color=GREY, backgroundcolor="white", in_layout=False)


def labelled(figure: Figure | SubFigure) -> dict[str, Artist]:
    """Returns what was drawn with a label, as entries for `key`."""
    found = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    return {label: handle for pairs in found for handle, label in pairs}


def key(axes: Axes, entries: Mapping[str, Artist]) -> None:
    """Draws the key below the plot, in as many columns as fit."""
    room = int(_letters_across(axes)) - 7  # the sample of a line takes those
    names = [printable(name) for name in entries][:_MOST_KEYS]
    names = [name if len(name) <= _MOST_IN_A_KEY else f"{name[:_MOST_IN_A_KEY]}…" for name in names]
    if not names:
        return
    columns = max((room + 9) // (max(map(width_of, names)) + 7), 1)
    legend = axes.figure.legend(
        list(entries.values())[:_MOST_KEYS],
        [
            textwrap.fill(name, room * len(name) // width_of(name))
            if width_of(name) > room
            else name
            for name in names
        ],
        loc="outside lower center",
        ncols=columns,
        fontsize="small" if len(names) <= 4 * columns else "x-small",
        title=f"The first {_MOST_KEYS} of {len(entries)}" if len(entries) > _MOST_KEYS else None,
        title_fontsize="x-small",
        columnspacing=1,
        handletextpad=0.4,
        labelspacing=0.2,
        borderpad=0,
    )
    for sample in legend.get_lines():
        sample.set_markersize(_SAMPLE_SIZE)


def _letters_across(axes: Axes) -> float:
    """Returns how many letters of the small font fit across the figure."""
    letter_width = float(_LETTER_WIDTH * _SMALL * rcParams["font.size"])
    return 72 * axes.figure.bbox.width / axes.figure.dpi / letter_width


def _finish(axes: Axes, lines: Mapping[str, Line2D], x: str, y: str) -> None:
    """Adds labels and a key, puts the first line on top, and starts the values at zero."""
    for number, line in enumerate(lines.values()):
        line.set(zorder=3 - number / len(lines), linewidth=1.3)
    most = axes.dataLim.y1
    axes.set(xlabel=x, ylabel=y, ylim=(0, _HEADROOM * most if most > 0 else 1))
    wrap_y_label(axes, 0.7)
    if len(lines) > 1:
        absent = {
            name: np.isnan(line.get_ydata()).all() and most > 0 for name, line in lines.items()
        }
        key(axes, {name + " (no data)" * bool(absent[name]): line for name, line in lines.items()})
