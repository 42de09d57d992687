"""The report's plots. Those over time or by link take several runs, for comparisons."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from spatial_csma.plotting import GREY
from spatial_csma.report.prediction import Success

Summaries = Mapping[str, dict[str, Any]]
"""By label."""

MOST_NAMED_LINKS = 24
MOST_VECTOR_LINKS = 300
_MOST_BANDS, _LABEL_ROWS = 50, 6
_MOST_STEPS = 500


def new_axes() -> tuple[Figure, Axes]:
    figure = Figure((4.6, 3.1))
    return figure, figure.subplots()


def short(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:13]}…"


def _legend(axes: Axes) -> None:
    # Named outright, because matplotlib would hide a label that starts with an underscore.
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    if len(lines) > 1:
        labels = [f" {line.get_label()}" for line in lines]
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        axes.legend(
            lines, labels, fontsize=8.5, ncols=3, handletextpad=0.2, columnspacing=1, **place
        )


def over_time(summaries: Summaries, measure: str, label: str) -> Figure:
    figure, axes = new_axes()
    for number, (name, summary) in enumerate(summaries.items()):
        timeline, height = summary["timeline"], 2 + 1 / (number + 2)  # the first run lies on top
        axes.plot(timeline["slot"], timeline[measure], linewidth=1.3, label=name, zorder=height)
    for row, ((start, end), kinds) in enumerate(list(_bands(summaries).items())[:_MOST_BANDS]):
        axes.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
        late = start > 0.6 * max(summary["slots"] for summary in summaries.values())
        axes.text(
            end if late else start,
            0.97 - 0.07 * (row % _LABEL_ROWS),
            f" {', '.join(kinds)} ",
            transform=axes.get_xaxis_transform(),
            horizontalalignment="right" if late else "left",
            verticalalignment="top",
            size=8,
            clip_on=True,
        )
    for warm_up in {summary.get("warm_up") for summary in summaries.values()} - {None, 0}:
        axes.axvline(warm_up or 0, color=GREY, linestyle=":", linewidth=1)
    axes.set(xlabel="Slot", ylabel=label, xlim=0, ylim=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _legend(axes)
    return figure


def _bands(summaries: Summaries) -> dict[tuple[int, int], dict[str, None]]:
    """The kinds of fault in each span of slots. Runs that share one do not darken it."""
    bands: dict[tuple[int, int], dict[str, None]] = {}
    for summary in summaries.values():
        for fault in summary["faults"]:
            if fault["start"] < (slots := summary["slots"]):
                span = fault["start"], min(fault["end"] or slots, slots)
                bands.setdefault(span, {})[fault["kind"]] = None
    return bands


def distribution(counts: Mapping[str, tuple[NDArray[np.int32], NDArray[np.int64]]]) -> Figure:
    figure, axes = new_axes()
    for name, (delays, times) in counts.items():
        shares = times.cumsum() / max(times.sum(), 1)
        step = -(-len(delays) // _MOST_STEPS) or 1
        x, y = (np.append(each[::step], each[-1:]) for each in (delays, shares))
        axes.step(
            np.append(x[:1], x), np.append(y[:1] * 0, y), where="post", linewidth=1.3, label=name
        )
    axes.set(xlabel="Delay (slots)", ylabel="Share of packets within it", xlim=0, ylim=(0, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _legend(axes)
    return figure


def by_link(
    ids: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    label: str,
    reference: str | None = None,
) -> Figure:
    """Series stand side by side, so that equal values hide nothing. `reference` is a dash."""
    figure, axes = new_axes()
    size = 5.5 if len(ids) * (1 if reference else len(series)) <= MOST_NAMED_LINKS else 3.5
    size = size if len(ids) <= MOST_NAMED_LINKS else 2.5
    for number, (name, values) in enumerate(series.items()):
        style: dict[str, Any] = {"markersize": size, "rasterized": len(ids) > MOST_VECTOR_LINKS}
        if name == reference:
            style |= {"marker": "_", "color": GREY, "markersize": 2 * size}
        style.setdefault("marker", "osD^v"[number % 5])
        aside = 0 if reference else 0.6 * ((number + 0.5) / len(series) - 0.5)
        axes.plot(
            np.arange(len(ids)) + aside, np.array(values, float), linestyle="", label=name, **style
        )
    if len(ids) <= MOST_NAMED_LINKS:
        upright = sum(map(len, ids)) > 45
        axes.set_xticks(range(len(ids)), map(short, ids), rotation=90 * upright, size=8.5)
        axes.set_xlabel("Link")
    else:
        axes.set_xlabel("Link, in the layout's order")
    axes.grid(axis="x", visible=False)
    axes.set(ylabel=label, ylim=(0, max(axes.get_ylim()[1], 1e-3) * 1.08))
    _legend(axes)
    return figure


def success(found: Success) -> Figure:
    figure, axes = new_axes()
    known = np.nan_to_num(np.concatenate([found.predicted, found.measured]), nan=1)
    span = max(min(known.min() - 0.05, 0.9), -0.02), 1.02
    axes.plot(span, span, color=GREY, linewidth=0.8)
    crowded = len(found.predicted) > MOST_VECTOR_LINKS
    axes.plot(
        found.predicted,
        found.measured,
        "o",
        ms=2 if crowded else 5.5,
        alpha=0.8,
        rasterized=crowded,
    )
    axes.set(xlabel="Predicted", ylabel="Measured", xlim=span, ylim=span)
    axes.locator_params(nbins=6)
    return figure
