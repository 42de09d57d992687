"""The charts that only links have: their layout, and one run's figures link by link."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from channel_emulator.geometry import Floats
from spatial_csma.plotting import GREY
from spatial_csma.report import charts, site_map
from spatial_csma.report.content import Plot
from spatial_csma.results.delays import PERCENTILES
from spatial_csma.results.resolved import Resolved
from spatial_csma.results.result import Result
from spatial_csma.slotted.results.placement import CROWD
from spatial_csma.slotted.results.summary import LinkSummary

_ARROW_HEAD = 0.025  # of the drawing


def layout_plot(result: Result, queues: Floats, seconds: float, top: float) -> Plot:
    """Colours the links of a run of so many seconds by their queues, on a scale up to `top`."""
    site, points = result.resolved, np.array(result.resolved.points)
    aims = (each.get("links", result.ids) for each in site.jammers if "position" not in each)
    aimed_at = {str(name) for names in aims for name in names}
    jammed = [link for link, name in enumerate(result.ids) if name in aimed_at]
    untold = ", but no agent is told of them" * (site.keys["channel"]["knowledge"] == "none")
    moments = len(site.paths[0]) if site.paths else 0
    span = f"the run's {seconds:,.1f} s, at {moments} moments"
    sentences = {
        f"Lines join neighbours{untold}.": site.neighbours is not None,
        "Each arrow goes from a transmitter to its receiver.": site.ends,
        f"Blue paths show the motion over {span}.": moments,
        "A ring marks a link that a jammer with no position was aimed at.": jammed,
    }

    def draw(axes: Axes) -> None:
        area = min(80, 3400 / len(points)) * (0.45 if site.ends else 1)
        if site.neighbours:
            site_map.lines(axes, points[np.array(site.neighbours)], "#d5dae1", 0.7, "neighbours")
        if site.ends:
            ends, is_crowd = np.array(site.ends), len(points) > CROWD
            head = _ARROW_HEAD * np.ptp(ends, axis=(0, 1)).max() / (3 if is_crowd else 1)
            arrows = site_map.arrows(ends, head)
            site_map.lines(axes, arrows, GREY, 0.4 if is_crowd else 0.8, "to receiver")
        label, marks = "Mean queue (packets)", [site_map.Mark("jammed", jammed)]
        site_map.members(axes, result.ids, site, queues, label, area, marks, top=top)

    title = "Coupling" if site.placed_by == "coupling" else "Layout"
    return Plot("layout", title, site_map.describe(site, "link", sentences), draw)


def plots_by_link(summary: LinkSummary, covers: str, why_empty: str) -> list[Plot]:
    links, slots = summary.per_link, summary.measured_slots
    rates: dict[str, charts.Values] = {
        "delivered": [link.throughput for link in links],
        "offered": [link.arrived / slots for link in links],
    }
    delays = {f"{p}th percentile": [getattr(k.delay, f"p{p}") for k in links] for p in PERCENTILES}
    chart = partial(charts.by_member, ids=[link.id for link in links], noun="Link")
    rate = partial(chart, series=rates, y="Throughput (packets per slot)", reference="offered")
    delay = partial(chart, series=delays, y="Delay (slots)")
    return [
        Plot(f"{topic.lower()}-by-link", f"{topic} by link", "", draw, False, covers, why_empty)
        for topic, draw in (("Throughput", rate), ("Delay", delay))
    ]


def success_plot(site: Resolved, has_sent: bool) -> list[Plot]:
    """Returns no plot if the run has no prediction."""
    if isinstance(success := site.success, str):
        return []
    shares, links = np.array([success.predicted, success.measured], float), len(success.measured)

    def draw(axes: Axes) -> None:
        span = max(min(np.nan_to_num(shares, nan=1).min() - 0.05, 0.9), -0.02), 1.02
        (equal,) = axes.plot((0, 1), (0, 1), "-", color=GREY, lw=0.8, transform=axes.transAxes)
        (points,) = axes.plot(*shares, "o", mew=0)
        points.set(ms=2.5 if links > CROWD else 6, rasterized=links > charts.MOST_VECTOR_POINTS)
        axes.set(xlabel="Predicted (share of frames)", ylabel="Acknowledged\n(share of frames)")
        axes.set(xlim=span, ylim=span)
        charts.key(axes, {"a link": points, "as predicted": equal})

    method = f"{success.method} {site.caveat}".strip()
    why = "No frame was acknowledged." if has_sent else "No link sent a frame."
    return [Plot("success", "Success probability", method, draw, why_empty=why)]
