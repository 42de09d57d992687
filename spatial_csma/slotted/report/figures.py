"""The plots of links in slots. Those over time or by link take several runs, for comparisons."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from spatial_csma.air import Summary
from spatial_csma.plotting import GREY
from spatial_csma.report import figures
from spatial_csma.report.content import Drawing
from spatial_csma.slotted.report.analysis import DelayCounts
from spatial_csma.slotted.report.prediction import Success

Summaries = Mapping[str, Summary]
"""By label."""

CROWD = 300


def over_time(summaries: Summaries, measure: str, label: str) -> Drawing:
    def draw(axes: Axes) -> None:
        series = {k: (s["timeline"]["slot"], s["timeline"][measure]) for k, s in summaries.items()}
        figures.over_time(axes, series, "Slot", label)
        figures.whole_ticks(axes)
        figures.bands(axes, _faults(summaries))
        figures.warm_ups(axes, {summary.get("warm_up") or 0 for summary in summaries.values()})

    return draw


def _faults(summaries: Summaries) -> dict[tuple[float, float], str]:
    return figures.spans_of(
        (fault["kind"], fault["start"], fault["end"], summary["slots"])
        for summary in summaries.values()
        for fault in summary["faults"]
    )


def distribution(counts: Mapping[str, DelayCounts]) -> Drawing:
    def draw(axes: Axes) -> None:
        figures.distribution(axes, counts, "Delay (slots)")
        figures.whole_ticks(axes)

    return draw


def by_link(
    ids: Sequence[str],
    series: Mapping[str, figures.Values],
    label: str,
    reference: str | None = None,
) -> Drawing:
    return lambda axes: figures.by_member(axes, ids, series, "Link", label, reference)


def success(found: Success) -> Drawing:
    def draw(axes: Axes) -> None:
        known = np.nan_to_num(np.concatenate([found.predicted, found.measured]), nan=1)
        span = max(min(known.min() - 0.05, 0.9), -0.02), 1.02
        links = len(found.predicted)
        axes.plot(span, span, "-", color=GREY, linewidth=0.8)
        (points,) = axes.plot(found.predicted, found.measured, "o", mew=0)
        points.set(ms=2.5 if links > CROWD else 6, rasterized=links > figures.MOST_VECTOR_POINTS)
        axes.set(xlabel="Predicted success", ylabel="Measured success", xlim=span, ylim=span)

    return draw
