"""The links on their map, or by their coupling where there is no map."""

import numpy as np
from matplotlib.axes import Axes

from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.report import site_map
from spatial_csma.report.content import Plot
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import common, placement
from spatial_csma.slotted.report.analysis import slot_s_of
from spatial_csma.slotted.report.figures import CROWD
from spatial_csma.slotted.stored_run import scenario_of

_MOST_EDGES = 5000
_ARROW_HEAD = 0.025  # of the drawing
_MOST_MOMENTS = 200
_MOST_PATH_POINTS = 40_000

_Lines = tuple[Floats, str, float, str]
"""Paths, with their colour, width and name in the key."""


def plot_of(result: Result, top: float = 0) -> Plot:
    """The colours reach at least a queue of `top`."""
    world = scenario_of(result).world
    site, points = world.site, placement.points_of(world.site)
    lines, notes = _lines(result, points)
    placed, ringed = _jammers(world)
    notes += ["A cross is a jammer."] * bool(placed)
    notes += ["A ring marks a link that a jammer with no position was aimed at."] * bool(ringed)

    def draw(axes: Axes) -> None:
        area = min(80, max(3400 / world.links, 3)) * (0.45 if placement.has_two_ends(world) else 1)
        for line in lines:
            site_map.lines(axes, *line)
        site_map.jammers(axes, placed)
        if ringed:
            size = 1.6 * area**0.5
            axes.plot(*points[ringed].T, "o", color=COLOURS[1], ms=size, mfc="none", label="jammed")
        label = "Mean queue (packets)"
        site_map.members(axes, world.layout.ids, points, queues_of(result), label, area, top=top)
        x, y = ("East", "North") if world.layout.origin else ("x", "y")
        unit = placement.length_unit(world) or "layout's units"
        axes.set(xlabel=f"{x} ({unit})", ylabel=f"{y} ({unit})")
        if site.positions is None:
            site_map.without_positions(axes)

    title = "Coupling" if site.positions is None else "Layout"
    covers = common.covers([result.summary], queue=True)
    return Plot("layout", title, " ".join(notes), draw, covers=covers)


def queues_of(result: Result) -> Floats:
    return np.array([link["mean_queue"] or 0 for link in result.summary["per_link"]], float)


def _lines(result: Result, points: Floats) -> tuple[list[_Lines], list[str]]:
    """With the notes that explain them."""
    world = scenario_of(result).world
    site, lines, notes = world.site, [], []
    if site.positions is None:
        notes.append(
            "This is no map: the site has no positions, so strongly coupled links are drawn close."
        )
    if world.links <= CROWD:
        links, others = site.neighbourhood.edges
        pairs = np.stack([points[links], points[others]], axis=1)[links < others]
        lines.append((pairs[:_MOST_EDGES], "#d5dae1", 0.7, "neighbours"))
        caveat = "" if world.tells else ", but no agent is told of them"
        notes.append(f"Lines join neighbours{caveat}.")
    if placement.has_two_ends(world):
        lines.append((_arrows(world), GREY, 0.4 if world.links > CROWD else 0.8, "to receiver"))
        notes.append("Each arrow goes from a transmitter to its receiver.")
    if not site.is_static:
        notes.append("The site changes, and is drawn as at slot 0.")
    if not site.is_static and site.positions is not None:
        until_s = result.summary["slots"] * slot_s_of(result)
        paths = _paths(world, until_s)
        lines.append((paths, COLOURS[5], 0.9, "motion"))
        moments = f"at {paths.shape[1]} moments"
        notes.append(f"Blue paths show the motion over the run's {until_s:,.1f} s, {moments}.")
    return lines, notes


def _arrows(world: LinkWorld) -> Floats:
    ends = placement.ends_of(world.site)
    head = _ARROW_HEAD * np.ptp(ends, axis=(0, 1)).max() / (3 if world.links > CROWD else 1)
    return site_map.arrows(ends, head)


def _paths(world: LinkWorld, until_s: float) -> Floats:
    count = min(_MOST_MOMENTS, max(_MOST_PATH_POINTS // world.links, 2))
    times_s = np.linspace(0, min(until_s, world.site.changes_until_s), count)
    ends = np.array([placement.ends_of(world.site.at(time_s)) for time_s in times_s.tolist()])
    ends = ends if placement.has_two_ends(world) else ends[:, :, 0]
    paths = ends.reshape(count, -1, 2).swapaxes(0, 1)
    moved: Floats = paths[np.ptp(paths, axis=1).any(axis=1)]
    return moved


def _jammers(world: LinkWorld) -> tuple[list[list[float]], list[int]]:
    """Where those with a position are, and the links that the others were aimed at."""
    jammers = [fault for fault in world.faults if isinstance(fault, Jammer)]
    aimed_at = {
        world.layout.numbers[str(name)]
        for jammer in jammers
        if jammer.position is None
        for name in (world.layout.ids if jammer.links is None else jammer.links)
    }
    return [list(jammer.position[:2]) for jammer in jammers if jammer.position], sorted(aimed_at)
