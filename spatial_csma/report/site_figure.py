"""The links on their map, or by their coupling where there is no map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from channel_emulator.faults.jammer import Jammer
from channel_emulator.geometry import Floats
from channel_emulator.world import World
from spatial_csma import placement
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.report.analysis import slot_s_of
from spatial_csma.report.figures import MOST_NAMED_LINKS, MOST_VECTOR_LINKS, new_axes, short
from spatial_csma.results.result import Result

_MOST_EDGES = 5000
_DRAWING_PT, _LETTER_PT = (210, 165), (4.6, 7)  # roughly, across and down
_MOST_MOMENTS = 200
_MOST_PATH_POINTS = 100_000


def draw(result: Result) -> tuple[str, str, Figure]:
    """The title, the note and the figure."""
    figure, axes = new_axes()
    world = result.scenario.world
    site, points = world.site, placement.points_of(world.site)
    notes = []
    if site.positions is None:
        notes.append(
            "This is no map: the site has no positions, so strongly coupled links are drawn close."
        )
        axes.set_axis_off()
    elif unit := placement.length_unit(world):
        x, y = ("East", "North") if world.layout.origin else ("x", "y")
        axes.set(xlabel=f"{x} ({unit})", ylabel=f"{y} ({unit})")
    if world.links <= MOST_VECTOR_LINKS:
        links, others = site.neighbourhood.edges
        pairs = np.stack([points[links], points[others]], axis=1)[links < others]
        _lines(axes, pairs[:_MOST_EDGES], "#d5dae1", 0.7)
        untold = "" if world.tells else ", but no agent is told of them"
        notes.append(f"Lines join neighbours{untold}.")
    if placement.has_two_ends(world):
        _ends(axes, world)
        notes.append("Each arrow goes from a transmitter to its receiver.")
    if not site.is_static:
        notes.append("The site changes, and is drawn as at slot 0.")
    if not site.is_static and site.positions is not None:
        notes.append(_paths(axes, world, result.summary["slots"] * slot_s_of(result)))
    _links(axes, result, points)
    notes += _jammers(axes, world, points)
    axes.margins(0.1)
    axes.set_aspect("equal", "datalim")
    axes.grid(visible=False)
    return "Coupling" if site.positions is None else "Layout", " ".join(notes), figure


def _lines(axes: Axes, lines: Floats, colour: str, width: float) -> None:
    heavy = lines.size > 4 * _MOST_EDGES
    axes.add_collection(
        LineCollection(list(lines), colors=colour, linewidths=width, zorder=1, rasterized=heavy)
    )


def _dot_size(world: World) -> float:
    return min(70, max(3000 / world.links, 2)) * (0.45 if placement.has_two_ends(world) else 1)


def _links(axes: Axes, result: Result, points: Floats) -> None:
    world = result.scenario.world
    queues = [link["mean_queue"] or 0 for link in result.summary["per_link"]]
    dots = axes.scatter(
        points[:, 0],
        points[:, 1],
        _dot_size(world),
        queues,
        cmap="viridis",
        vmin=0,
        zorder=2,
        rasterized=world.links > MOST_VECTOR_LINKS,
    )
    axes.figure.colorbar(dots, label="Mean queue").outline.set_visible(False)
    if world.links <= MOST_NAMED_LINKS:
        _names(axes, [short(name) for name in world.layout.ids], points, queues)


def _names(axes: Axes, names: list[str], points: Floats, queues: list[float]) -> None:
    """Where two would overlap, the link with the longer queue keeps its name."""
    on_paper = points / max((np.ptp(points, axis=0) / _DRAWING_PT).max(), 1e-9)
    named: list[int] = []
    for link in sorted(range(len(names)), key=lambda link: -queues[link]):
        across, down = abs(on_paper[named] - on_paper[link]).T
        letters = np.array([len(names[other]) + len(names[link]) for other in named]) / 2
        if not ((across < letters * _LETTER_PT[0]) & (down < _LETTER_PT[1])).any():
            named.append(link)
            place = points[link].tolist()
            axes.annotate(
                names[link], place, (0, 6), textcoords="offset points", ha="center", size=8
            )


def _ends(axes: Axes, world: World) -> None:
    senders, hearers = placement.ends_of(world.site).swapaxes(0, 1)
    crowded = world.links > MOST_VECTOR_LINKS
    axes.update_datalim(hearers)
    axes.quiver(
        *senders.T,
        *(hearers - senders).T,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.002 if crowded else 0.004,
        headwidth=5,
        color=GREY,
        zorder=1.5,
        rasterized=crowded,
    )


def _paths(axes: Axes, world: World, until_s: float) -> str:
    count = min(_MOST_MOMENTS, max(_MOST_PATH_POINTS // world.links, 2))
    times_s = np.linspace(0, min(until_s, world.site.changes_until_s), count)
    ends = np.array([placement.ends_of(world.site.at(time_s)) for time_s in times_s.tolist()])
    ends = ends if placement.has_two_ends(world) else ends[:, :, 0]
    paths = ends.reshape(count, -1, 2).swapaxes(0, 1)
    _lines(axes, paths[np.ptp(paths, axis=1).any(axis=1)], COLOURS[5], 0.9)
    return f"Blue paths show the motion over the run's {until_s:,.1f} s, at {count} moments."


def _jammers(axes: Axes, world: World, points: Floats) -> list[str]:
    notes, ringed = [], set[int]()
    jammers = [fault for fault in world.faults if isinstance(fault, Jammer)]
    if placed := [jammer.position[:2] for jammer in jammers if jammer.position]:
        axes.plot(*np.transpose(placed), "X", color=COLOURS[1], markersize=9, mec="white")
        notes.append("A cross is a jammer.")
    for jammer in jammers:
        if jammer.position is None:
            names = world.layout.ids if jammer.links is None else jammer.links
            ringed.update(world.layout.numbers[str(name)] for name in names)
    if ringed:
        x, y = points[sorted(ringed)].T
        axes.scatter(x, y, 2.6 * _dot_size(world), "none", edgecolors=COLOURS[1], zorder=2)
        notes.append("A ring marks a link that a jammer with no position was aimed at.")
    return notes
