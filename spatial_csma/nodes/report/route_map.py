"""The nodes on their map, or by their coupling, with the hops that packets really made."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from channel_emulator.geometry import Floats
from spatial_csma.air import Summary
from spatial_csma.nodes.report.common import covers
from spatial_csma.nodes.results.wording import follows_packets
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.report import site_map
from spatial_csma.report.content import Plot
from spatial_csma.report.figures import MOST_VECTOR_POINTS
from spatial_csma.results.result import Result

_MOST_NAMED = 60
_MOST_ARROWS = 100
_ARROW_HEAD = 0.016  # of the drawing


def values_of(summary: Summary) -> Floats:
    """What colours each node, in per cent."""
    key = "delivery_ratio" if follows_packets(summary) else "duty_cycle"
    ratios = np.array([row[key] for row in summary["per_node"]], float)
    values: Floats = 100 * (1 - ratios if follows_packets(summary) else ratios)
    return values


def plot_of(result: Result, top: float = 0) -> Plot:
    """The colours reach at least `top`."""
    site, summary, points = result.resolved, result.summary, np.array(result.resolved.points)
    hops, counts = _hops(result, points)
    has_packets = follows_packets(summary)
    values, label = values_of(summary), "Not delivered" if has_packets else "Radio on"
    sink = site.sink if has_packets else None
    made = "frames with one addressee" if summary["firmware_nodes"] else "packets"
    notes = {
        "This is no map: the site has no positions, so nodes that hear each other well are drawn "
        "close.": site.placed_by == "coupling",
        f"Each line is a hop that {made} made, and is thicker the more did.": len(hops),
        "No packet arrived in a frame with one addressee, so no route is drawn.": not len(hops),
        "A square is the sink.": sink is not None,
        "Grey nodes had no packets of their own.": np.isnan(values).any(),
        "A cross is a jammer.": site.jammer_points,
        "The site changes, and is drawn as at the start.": site.changes,
        site.caveat: site.caveat,
    }

    def draw(axes: Axes) -> None:
        area = min(80, max(7000 / len(points), 3))
        if len(hops):
            _draw_hops(axes, hops, counts, np.ptp(points, axis=0).max())
        site_map.jammers(axes, site.jammer_points)
        if sink is not None:
            size = max(1.6 * area**0.5, 6)
            axes.plot(
                *points[sink], "s", color=COLOURS[1], ms=size, mfc="none", mew=1.5, label="sink"
            )
        site_map.members(axes, result.ids, points, values, f"{label} (%)", area, _MOST_NAMED, top)
        site_map.label_axes(axes, site)

    words = " ".join(note for note, holds in notes.items() if holds)
    return Plot("routes", "Routes", words, draw, large=True, covers=covers([summary]))


def _hops(result: Result, points: Floats) -> tuple[Floats, Floats]:
    """The two ends of each, and its frames."""
    numbers = {name: node for node, name in enumerate(result.ids)}
    found = [
        (row["address"], numbers[name], count)
        for row in result.summary["per_node"]
        for name, count in row["next_hops"].items()
    ]
    table = np.array(found, int).reshape(-1, 3)
    return points[table[:, :2]], table[:, 2].astype(float)


def _draw_hops(axes: Axes, hops: Floats, counts: Floats, extent: float) -> None:
    widths = 0.4 + 2.4 * np.sqrt(counts / counts.max())
    lines = LineCollection(list(hops), colors=GREY, linewidths=widths, alpha=0.6, zorder=0.9)
    lines.set_label("hop")
    lines.set_rasterized(len(hops) > MOST_VECTOR_POINTS)
    axes.add_collection(lines)
    if len(hops) <= _MOST_ARROWS:  # halfway, since the heads would hide a node with many children
        halves = np.stack([hops[:, 0], hops.mean(axis=1)], axis=1)
        site_map.lines(axes, site_map.arrows(halves, _ARROW_HEAD * extent)[:, [2, 1, 3]], GREY, 0.8)
