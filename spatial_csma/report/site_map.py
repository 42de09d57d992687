"""Members as points on a map, coloured by a figure."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channel_emulator.geometry import Floats
from spatial_csma.plotting import COLOURS
from spatial_csma.report.charts import MOST_NAMED, MOST_VECTOR_POINTS, key, labelled
from spatial_csma.report.labels import Labels
from spatial_csma.report.names import shortened, width_of, without_common_start
from spatial_csma.results.resolved import Resolved

_AROUND = [(0, 1), (0, -1), (1, 0), (-1, 0), (0.6, 1), (-0.6, 1), (0.6, -1), (-0.6, -1)]
_FURTHER = sorted(itertools.product((0, 1, -1, 1.5, -1.5), range(-6, 7)), key=np.linalg.norm)[1:]
_OUTLINE = 5  # how much wider it is than its dot, in points
_LEAST_AREA = 3
_ROOMY_INCHES = 3.3  # a smaller figure has smaller dots
_LONG_NAME = 10
_NONE = "#b6bcc6"


class Mark(NamedTuple):
    """An outline round the dots of some members."""

    meaning: str
    members: list[int]
    shape: str = "o"
    colour: str = COLOURS[1]


def describe(site: Resolved, noun: str, own_sentences: Mapping[str, object]) -> str:
    """The caption below a map. Each of an air's own sentences comes with whether it holds."""
    sentences = {
        f"This is no map: the site has no positions, so {noun}s that hear each other well are "
        "drawn close.": site.placed_by == "coupling",
        **own_sentences,
        "A cross is a jammer.": site.jammer_points,
        "The site changes, and is drawn as it was at the start.": site.changes,
        site.caveat: site.caveat,
    }
    return " ".join(caption for caption, holds in sentences.items() if holds)


def lines(axes: Axes, paths: Floats, colour: str, width: float, meaning: str = "") -> None:
    """Each path has a row of x and y for each of its points."""
    broken = np.concatenate([paths, np.full((len(paths), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*broken.T, "-", color=colour, linewidth=width, zorder=1, label=meaning)


def _label_axes(axes: Axes, site: Resolved) -> None:
    if site.placed_by == "position":
        x, y = ("East", "North") if site.is_geographic else ("x", "y")
        unit = site.unit or "layout's units"
        axes.set(xlabel=f"{x} ({unit})", ylabel=f"{y} ({unit})")
    else:
        axes.set(xticks=[], yticks=[], xlabel=f"No map: placed by {site.placed_by}")
        axes.spines[:].set_visible(False)


def arrows(ends: Floats, head: float) -> Floats:
    """Returns paths from the first of two ends to the second, and on round the head's two barbs."""
    senders, hearers = ends[..., 0].T + 1j * ends[..., 1].T
    back = np.exp(1j * np.angle(senders - hearers)) * np.minimum(head, abs(senders - hearers) / 2)
    barbs = hearers + back * np.exp(0.4j), hearers + back * np.exp(-0.4j)
    path = np.column_stack([senders, hearers, barbs[0], barbs[1], hearers])
    return np.stack([path.real, path.imag], axis=-1)


def members(
    axes: Axes,
    ids: Sequence[str],
    site: Resolved,
    values: Floats,
    label: str,
    area: float,
    marks: Sequence[Mark] = (),
    most_named: int = MOST_NAMED,
    top: float = 0,
) -> None:
    """Finishes a map with its members, jammers, axes and key. A member whose value is NaN is grey.

    The colours reach at least `top`, so that maps can share a scale.
    """
    if site.paths:
        lines(axes, np.array(site.paths), COLOURS[5], 0.9, "motion")
    if jammers := site.jammer_points:
        axes.plot(*np.transpose(jammers), "x", color=COLOURS[1], ms=7, mew=2.4, label="jammer")
    roominess = min(min(axes.figure.bbox.size) / axes.figure.dpi / _ROOMY_INCHES, 1)
    area = max(area * roominess**3, _LEAST_AREA)
    x, y = (points := np.reshape(site.points, (-1, 2))).T
    widths = np.full(len(points), area**0.5)
    for meaning, marked, shape, colour in marks:
        if marked:
            widths[marked] = (size := area**0.5 + _OUTLINE) + 2
            (outline,) = axes.plot(*points[marked].T, shape, color=colour, label=meaning)
            outline.set(ms=size * (1 if shape == "o" else 0.8), mfc="none", mew=1.3)
    most = np.nan_to_num(values).max(initial=top) or 1
    colours = colormaps["viridis"].with_extremes(bad=_NONE)
    dots = axes.scatter(x, y, area, values, cmap=colours, vmin=0, vmax=most, plotnonfinite=True)
    dots.set(linewidth=0, rasterized=len(ids) > MOST_VECTOR_POINTS)
    axes.figure.colorbar(dots, label=label)
    if np.isnan(values).any():
        axes.plot([], [], "o", color=_NONE, mew=0, label="no figure")
    key(axes, labelled(axes.figure))
    low, high = axes.dataLim.get_points() if ids else np.zeros((2, 2))
    margin = max(0.06 * (high - low).max() or 1.0, 1e-9 * abs(high).max())
    axes.update_datalim([low - margin, high + margin])
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False)
    _label_axes(axes, site)
    if 0 < len(ids) <= most_named:
        order = np.argsort(-values, kind="stable").tolist()
        _name(axes, ids, np.column_stack([points, widths / 2]), order)


def places(figure: Figure) -> Floats:
    """Returns where a saved map has its members, in per cent from the figure's left and top."""
    axes = figure.axes[0]
    to_figure = axes.transData - figure.transFigure
    shares: Floats = to_figure.transform(np.ma.getdata(axes.collections[-1].get_offsets()))
    return 100 * (shares * (1, -1) + (0, 1))


def _name(axes: Axes, ids: Sequence[str], dots: Floats, order: list[int]) -> None:
    """Where there is no room for all, the earlier names stay. The first may stand further off."""
    names, labels = shortened(ids), Labels(axes, dots)
    if max(map(width_of, names)) > _LONG_NAME:
        names = without_common_start(ids)[1]
    for member in order:
        (x, y, radius), is_first = dots[member], member == order[0]
        line = {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": radius} if is_first else None
        text = axes.annotate(names[member], (x, y), (0, 0), "data", "offset points", line)
        labels.add(text, _AROUND + _FURTHER * is_first, radius)
