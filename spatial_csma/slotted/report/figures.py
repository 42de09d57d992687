"""The plots of links in slots. Those over time or by link take several runs, for comparisons."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from spatial_csma.air import Summary
from spatial_csma.plotting import GREY
from spatial_csma.report import figures
from spatial_csma.report.content import Drawing
from spatial_csma.results.resolved import Success
from spatial_csma.slotted.report.analysis import DelayCounts
from spatial_csma.slotted.report.placement import CROWD
from spatial_csma.slotted.report.scale import Scale

Summaries = Mapping[str, Summary]
"""By label."""


def over_time(summaries: Summaries, measure: str, label: str, scale: Scale) -> Drawing:
    def points(summary: Summary) -> tuple[figures.Values, figures.Values]:
        timeline = summary["timeline"]
        factor = scale.rate(summary) if measure == "throughput" else 1
        times = [slot * scale.time(summary) for slot in timeline["slot"]]
        return times, [value * factor for value in timeline[measure]]

    def draw(axes: Axes) -> None:
        series = {name: points(summary) for name, summary in summaries.items()}
        figures.over_time(axes, series, "Time (s)" if scale.has_radio else "Slot", label)
        if not scale.has_radio:
            figures.whole_ticks(axes)
        figures.bands(axes, _faults(summaries, scale))
        ends = {(each.get("warm_up") or 0) * scale.time(each) for each in summaries.values()}
        figures.warm_ups(axes, ends)

    return draw


def _faults(summaries: Summaries, scale: Scale) -> dict[tuple[float, float], str]:
    return figures.spans_of(
        (
            fault["kind"],
            fault["start"] * slot,
            fault["end"] and fault["end"] * slot,
            each["slots"] * slot,
        )
        for each in summaries.values()
        for slot in [scale.time(each)]
        for fault in each["faults"]
    )


def distribution(counts: Mapping[str, DelayCounts], summaries: Summaries, scale: Scale) -> Drawing:
    def draw(axes: Axes) -> None:
        scaled = {
            name: (delays * scale.delay(summaries[name]), times)
            for name, (delays, times) in counts.items()
        }
        figures.distribution(axes, scaled, f"Delay ({scale.delay_unit})")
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
        shares = np.array([found.predicted, found.measured], float)
        known = np.nan_to_num(shares, nan=1)
        span = max(min(known.min() - 0.05, 0.9), -0.02), 1.02
        links = len(found.predicted)
        (equal,) = axes.plot((0, 1), (0, 1), "-", color=GREY, lw=0.8, transform=axes.transAxes)
        (points,) = axes.plot(*shares, "o", mew=0)
        points.set(ms=2.5 if links > CROWD else 6, rasterized=links > figures.MOST_VECTOR_POINTS)
        axes.set(xlabel="Predicted (share of frames)", ylabel="Acknowledged\n(share of frames)")
        axes.set(xlim=span, ylim=span)
        figures.key(axes, {"a link": points, "as predicted": equal})

    return draw
