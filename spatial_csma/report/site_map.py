"""Members as points on a map, coloured by a figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channel_emulator.geometry import Floats
from spatial_csma.plotting import COLOURS
from spatial_csma.report.charts import MOST_NAMED, MOST_VECTOR_POINTS, key, labelled, letter_width
from spatial_csma.report.names import shortened, width_of, without_common_start
from spatial_csma.results.resolved import Resolved

_SIDES = np.array([0.63, 0.7])
"""The map's rough share of the figure's width and height, before the layout settles them."""
_LONG_NAME = 10
_NONE = "#b6bcc6"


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
    most_named: int = MOST_NAMED,
    top: float = 0,
) -> None:
    """Finishes a map with its members, jammers, axes and key. A member whose value is NaN is grey.

    The colours reach at least `top`, so that maps can share a scale.
    """
    if jammers := site.jammer_points:
        axes.plot(*np.transpose(jammers), "x", color=COLOURS[1], ms=7, mew=2.4, label="jammer")
    x, y = (points := np.array(site.points)).T
    most = max(np.nan_to_num(values).max(), top) or 1
    colours = colormaps["viridis"].with_extremes(bad=_NONE)
    dots = axes.scatter(x, y, area, values, cmap=colours, vmin=0, vmax=most, plotnonfinite=True)
    dots.set(linewidth=0, rasterized=len(ids) > MOST_VECTOR_POINTS)
    axes.figure.colorbar(dots, label=label)
    if np.isnan(values).any():
        axes.plot([], [], "o", color=_NONE, mew=0, label="no figure")
    key(axes, labelled(axes.figure))
    low, high = axes.dataLim.get_points()
    margin = max(0.06 * (high - low).max() or 1.0, 1e-9 * abs(high).max())
    axes.update_datalim([low - margin, high + margin])
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False)
    _label_axes(axes, site)
    if len(ids) <= most_named:
        _name(axes, ids, points, np.argsort(-values, kind="stable").tolist())


def places(figure: Figure) -> Floats:
    """Returns where a saved map has its members, in per cent from the figure's left and top."""
    axes = figure.axes[0]
    to_figure = axes.transData - figure.transFigure
    shares: Floats = to_figure.transform(np.ma.getdata(axes.collections[-1].get_offsets()))
    return 100 * (shares * (1, -1) + (0, 1))


def _name(axes: Axes, ids: Sequence[str], points: Floats, order: list[int]) -> None:
    """Where two names would overlap, the earlier one stays."""
    in_letters = _SIDES * 72 * axes.figure.bbox.size / axes.figure.dpi / letter_width()
    on_page = points / (axes.dataLim.size / in_letters).max()
    names, shown = shortened(ids), list[int]()
    if max(map(width_of, names)) > _LONG_NAME:
        names = without_common_start(ids)[1]
    for member in order:
        name, apart = names[member], abs(on_page - on_page[member])
        if not any(
            apart[other, 1] < 1.5 and apart[other, 0] < width_of(name + names[other]) / 2
            for other in shown
        ):
            shown.append(member)
            text = axes.annotate(name, tuple(points[member]), (0, 6), textcoords="offset points")
            text.set(ha="center", size="small")
