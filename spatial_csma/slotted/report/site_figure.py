"""The links on their map, or by their coupling where there is no map."""

import numpy as np

from channel_emulator.geometry import Floats
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.charts.chart import COLOURS, GREY, SHADES, Axis, Chart, Marker, Series, shade
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import placement
from spatial_csma.slotted.report.analysis import slot_s_of
from spatial_csma.slotted.report.figures import CROWD, MOST_NAMED_LINKS, short
from spatial_csma.slotted.stored_run import scenario_of

_MOST_EDGES = 5000
_ARROW_HEAD = 0.025  # of the drawing
_MOST_MOMENTS = 200
_MOST_PATH_POINTS = 40_000


def draw(result: Result) -> tuple[str, str, Chart]:
    """The title, the note and the chart."""
    world = scenario_of(result).world
    site, points = world.site, placement.points_of(world.site)
    chart = Chart(Axis("", 0, 1, grid=False), Axis("", 0, 1, grid=False), is_map=True)
    notes = []
    if site.positions is None:
        notes.append(
            "This is no map: the site has no positions, so strongly coupled links are drawn close."
        )
        chart.has_axes = False
    elif unit := placement.length_unit(world):
        x, y = ("East", "North") if world.layout.origin else ("x", "y")
        chart.x.label, chart.y.label = f"{x} ({unit})", f"{y} ({unit})"
    if world.links <= CROWD:
        links, others = site.neighbourhood.edges
        pairs = np.stack([points[links], points[others]], axis=1)[links < others]
        chart.series.append(_lines(pairs[:_MOST_EDGES], "#d5dae1", 0.7))
        untold = "" if world.tells else ", but no agent is told of them"
        notes.append(f"Lines join neighbours{untold}.")
    if placement.has_two_ends(world):
        chart.series.append(_arrows(world))
        notes.append("Each arrow goes from a transmitter to its receiver.")
    if not site.is_static:
        notes.append("The site changes, and is drawn as at slot 0.")
    if not site.is_static and site.positions is not None:
        notes.append(_paths(chart, world, result.summary["slots"] * slot_s_of(result)))
    _links(chart, result, points)
    notes += _jammers(chart, world, points)
    _frame(chart)
    return "Coupling" if site.positions is None else "Layout", " ".join(notes), chart


def _lines(lines: Floats, colour: str, width: float) -> Series:
    broken = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1)
    return Series(broken[..., 0].ravel(), broken[..., 1].ravel(), colour, width)


def _marks(points: Floats, colour: str, size: float, marker: Marker) -> Series:
    return Series(points[:, 0], points[:, 1], colour, size, marker=marker)


def _dot_size(world: LinkWorld) -> float:
    area = min(80, max(3400 / world.links, 3)) * (0.45 if placement.has_two_ends(world) else 1)
    return float(np.sqrt(area))


def _links(chart: Chart, result: Result, points: Floats) -> None:
    world = scenario_of(result).world
    queues = np.array([link["mean_queue"] or 0 for link in result.summary["per_link"]])
    chart.colour_bar = Axis("Mean queue", 0, queues.max() or 1)
    levels = np.minimum(queues / chart.colour_bar.high * SHADES, SHADES - 1).astype(int)
    for level in np.unique(levels).tolist():
        chart.series.append(_marks(points[levels == level], shade(level), _dot_size(world), "dot"))
    if world.links <= MOST_NAMED_LINKS:
        longest_first = np.argsort(-queues, kind="stable")
        chart.names = [
            (points[i, 0], points[i, 1], short(world.layout.ids[i])) for i in longest_first
        ]


def _arrows(world: LinkWorld) -> Series:
    ends = placement.ends_of(world.site)
    senders, hearers = ends[..., 0].T + 1j * ends[..., 1].T
    crowded = world.links > CROWD
    head = _ARROW_HEAD * np.ptp(ends, axis=(0, 1)).max() / (3 if crowded else 1)
    back = np.exp(1j * np.angle(senders - hearers)) * np.minimum(head, abs(senders - hearers) / 2)
    barbs = hearers + back * np.exp(0.4j), hearers + back * np.exp(-0.4j)
    path = np.column_stack([senders, hearers, barbs[0], barbs[1], hearers])
    return _lines(np.stack([path.real, path.imag], axis=-1), GREY, 0.4 if crowded else 0.8)


def _paths(chart: Chart, world: LinkWorld, until_s: float) -> str:
    count = min(_MOST_MOMENTS, max(_MOST_PATH_POINTS // world.links, 2))
    times_s = np.linspace(0, min(until_s, world.site.changes_until_s), count)
    ends = np.array([placement.ends_of(world.site.at(time_s)) for time_s in times_s.tolist()])
    ends = ends if placement.has_two_ends(world) else ends[:, :, 0]
    paths = ends.reshape(count, -1, 2).swapaxes(0, 1)
    chart.series.append(_lines(paths[np.ptp(paths, axis=1).any(axis=1)], COLOURS[5], 0.9))
    return f"Blue paths show the motion over the run's {until_s:,.1f} s, at {count} moments."


def _jammers(chart: Chart, world: LinkWorld, points: Floats) -> list[str]:
    notes, ringed = [], set[int]()
    jammers = [fault for fault in world.faults if isinstance(fault, Jammer)]
    if placed := [jammer.position[:2] for jammer in jammers if jammer.position]:
        chart.series.append(_marks(np.array(placed, float), COLOURS[1], 8, "cross"))
        notes.append("A cross is a jammer.")
    for jammer in jammers:
        if jammer.position is None:
            names = world.layout.ids if jammer.links is None else jammer.links
            ringed.update(world.layout.numbers[str(name)] for name in names)
    if ringed:
        chart.series.append(
            _marks(points[sorted(ringed)], COLOURS[1], 1.6 * _dot_size(world), "ring")
        )
        notes.append("A ring marks a link that a jammer with no position was aimed at.")
    return notes


def _frame(chart: Chart) -> None:
    """Limits that hold all that is drawn, with a margin."""
    drawn = np.hstack([[series.x, series.y] for series in chart.series])
    lows, highs = np.nanmin(drawn, axis=1), np.nanmax(drawn, axis=1)
    margin = 0.08 * (highs - lows).max() or 1.0
    margin = max(margin, 1e-9 * abs(highs).max())
    for axis, low, high in zip((chart.x, chart.y), lows, highs, strict=True):
        axis.low, axis.high = low - margin, high + margin
