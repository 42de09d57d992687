"""The links on their map, or by their coupling where there is no map."""

import numpy as np
from matplotlib.axes import Axes

from channel_emulator.geometry import Floats
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.report import site_map
from spatial_csma.report.content import Plot
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import common
from spatial_csma.slotted.report.placement import CROWD

_ARROW_HEAD = 0.025  # of the drawing

_Lines = tuple[Floats, str, float, str]
"""Paths, with their colour, width and name in the key."""


def plot_of(result: Result, top: float = 0) -> Plot:
    """The colours reach at least a queue of `top`."""
    site, points = result.resolved, np.array(result.resolved.points)
    lines, notes = _lines(result, points)
    aims = (each.get("links", result.ids) for each in site.jammers if "position" not in each)
    aimed_at = {str(name) for names in aims for name in names}
    jammed = [link for link, name in enumerate(result.ids) if name in aimed_at]
    notes += ["A cross is a jammer."] * bool(site.jammer_points)
    notes += ["A ring marks a link that a jammer with no position was aimed at."] * bool(jammed)

    def draw(axes: Axes) -> None:
        area = min(80, max(3400 / len(points), 3)) * (0.45 if site.ends else 1)
        for line in lines:
            site_map.lines(axes, *line)
        site_map.jammers(axes, site.jammer_points)
        if jammed:
            ringed, size = points[jammed].T, 1.6 * area**0.5
            axes.plot(*ringed, "o", color=COLOURS[1], ms=size, mfc="none", label="jammed")
        label = "Mean queue (packets)"
        site_map.members(axes, result.ids, points, queues_of(result), label, area, top=top)
        site_map.label_axes(axes, site)

    title = "Coupling" if site.placed_by == "coupling" else "Layout"
    covers = common.covers([result.summary], queue=True)
    return Plot("layout", title, " ".join([*notes, site.caveat]).strip(), draw, covers=covers)


def queues_of(result: Result) -> Floats:
    return np.array([link["mean_queue"] or 0 for link in result.summary["per_link"]], float)


def _lines(result: Result, points: Floats) -> tuple[list[_Lines], list[str]]:
    """With the notes that explain them."""
    site, is_crowd = result.resolved, len(points) > CROWD
    lines: list[_Lines] = []
    notes = []
    if site.placed_by == "coupling":
        notes.append(
            "This is no map: the site has no positions, so strongly coupled links are drawn close."
        )
    if site.neighbours is not None:
        pairs = points[np.array(site.neighbours, int).reshape(-1, 2)]
        lines.append((pairs, "#d5dae1", 0.7, "neighbours"))
        untold = site.keys["channel"]["knowledge"] == "none"
        notes.append(f"Lines join neighbours{', but no agent is told of them' * untold}.")
    if site.ends:
        ends = np.array(site.ends)
        head = _ARROW_HEAD * np.ptp(ends, axis=(0, 1)).max() / (3 if is_crowd else 1)
        lines.append((site_map.arrows(ends, head), GREY, 0.4 if is_crowd else 0.8, "to receiver"))
        notes.append("Each arrow goes from a transmitter to its receiver.")
    if site.changes:
        notes.append("The site changes, and is drawn as at slot 0.")
    if site.paths:
        until_s = result.summary["slots"] * result.summary["slot_ms"] / 1000
        lines.append((np.array(site.paths), COLOURS[5], 0.9, "motion"))
        moments = f"at {len(site.paths[0])} moments"
        notes.append(f"Blue paths show the motion over the run's {until_s:,.1f} s, {moments}.")
    return lines, notes
