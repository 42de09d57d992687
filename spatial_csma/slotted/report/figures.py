"""The report's plots. Those over time or by link take several runs, for comparisons."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spatial_csma.charts.chart import COLOURS, GREY, Axis, Band, Chart, Marker, Series
from spatial_csma.slotted.report.prediction import Success

Summaries = Mapping[str, dict[str, Any]]
"""By label."""

MOST_NAMED_LINKS = 24
CROWD = 300
_MOST_BANDS = 50
_MOST_STEPS = 500
_MARKERS: tuple[Marker, ...] = ("dot", "square", "diamond", "up", "down")


def short(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:13]}…"


def _line(number: int, name: str, x: ArrayLike, y: ArrayLike) -> Series:
    return Series(np.array(x, float), np.array(y, float), COLOURS[number % len(COLOURS)], 1.3, name)


def _most(columns: Sequence[NDArray[np.float64]], room: float) -> float:
    values = np.concatenate([[0.0], *columns])
    most = float(values[np.isfinite(values)].max())
    return max(most * room, 1e-3) if most else 1.0


def _chart(x: Axis, y: Axis, series: list[Series]) -> Chart:
    """The first series lies on top."""
    return Chart(x, y, series[::-1], legend=series if len(series) > 1 else [])


def over_time(summaries: Summaries, measure: str, label: str) -> Chart:
    lines = [
        _line(number, name, summary["timeline"]["slot"], summary["timeline"][measure])
        for number, (name, summary) in enumerate(summaries.items())
    ]
    x = Axis("Slot", 0, _most([line.x for line in lines], 1.02), whole=True)
    chart = _chart(x, Axis(label, 0, _most([line.y for line in lines], 1.05)), lines)
    bands = list(_bands(summaries).items())[:_MOST_BANDS]
    chart.bands = [Band(*span, ", ".join(kinds)) for span, kinds in bands]
    for warm_up in {summary.get("warm_up") for summary in summaries.values()} - {None, 0}:
        ends = np.full(2, warm_up, float), np.array([0, chart.y.high])
        chart.series.append(Series(*ends, GREY, 1, dotted=True))
    return chart


def _bands(summaries: Summaries) -> dict[tuple[int, int], dict[str, None]]:
    """The kinds of fault in each span of slots. Runs that share one do not darken it."""
    bands: dict[tuple[int, int], dict[str, None]] = {}
    for summary in summaries.values():
        for fault in summary["faults"]:
            if fault["start"] < (slots := summary["slots"]):
                span = fault["start"], min(fault["end"] or slots, slots)
                bands.setdefault(span, {})[fault["kind"]] = None
    return bands


def distribution(counts: Mapping[str, tuple[NDArray[np.int32], NDArray[np.int64]]]) -> Chart:
    lines = []
    for number, (name, (delays, times)) in enumerate(counts.items()):
        shares = times.cumsum() / max(times.sum(), 1)
        step = -(-len(delays) // _MOST_STEPS) or 1
        x, y = (np.append(each[::step], each[-1:]).repeat(2) for each in (delays, shares))
        lines.append(_line(number, name, x, np.append(0, y)[:-1]))
    delay = Axis("Delay (slots)", 0, _most([line.x for line in lines], 1.05), whole=True)
    return _chart(delay, Axis("Share of packets within it", 0, 1.02), lines)


def by_link(
    ids: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    label: str,
    reference: str | None = None,
) -> Chart:
    """Series stand side by side, so that equal values hide nothing. `reference` is a dash."""
    size = 6 if len(ids) * (1 if reference else len(series)) <= MOST_NAMED_LINKS else 4
    size = size if len(ids) <= MOST_NAMED_LINKS else 3
    marks = []
    for number, (name, values) in enumerate(series.items()):
        aside = 0 if reference else 0.6 * ((number + 0.5) / len(series) - 0.5)
        mark = _line(number, name, np.arange(len(ids)) + aside, np.array(values, float))
        mark.marker, mark.size = _MARKERS[number % len(_MARKERS)], size
        if name == reference:
            mark.marker, mark.size, mark.colour = "dash", 2 * size, GREY
        marks.append(mark)
    edge = max(0.7, 0.02 * len(ids))
    x = Axis("Link, in the layout's order", -edge, len(ids) - 1 + edge, whole=True, grid=False)
    if len(ids) <= MOST_NAMED_LINKS:
        x.label, x.names = "Link", list(map(short, ids))
    return _chart(x, Axis(label, 0, _most([mark.y for mark in marks], 1.12)), marks)


def success(found: Success) -> Chart:
    known = np.nan_to_num(np.concatenate([found.predicted, found.measured]), nan=1)
    span = np.array([max(min(known.min() - 0.05, 0.9), -0.02), 1.02])
    size = 2.5 if len(found.predicted) > CROWD else 6
    points = Series(found.predicted, found.measured, COLOURS[0], size, marker="dot")
    axes = Axis("Predicted success", *span), Axis("Measured success", *span)
    return Chart(*axes, [Series(span, span, GREY, 0.8), points])
