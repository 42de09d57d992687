"""Members as points on a map, coloured by a figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from channel_emulator.geometry import Floats
from spatial_csma.plotting import COLOURS
from spatial_csma.report.figures import MOST_NAMED, MOST_VECTOR_POINTS, key, letter_width
from spatial_csma.report.names import shortened, width_of, without_common_start
from spatial_csma.results.resolved import Resolved

_SIDES = np.array([0.63, 0.7])
"""About those of the map, as shares of the figure's, which the layout settles only later."""

_LONG_NAME = 10
_NONE = "#b6bcc6"


def lines(axes: Axes, paths: Floats, colour: str, width: float, meaning: str = "") -> None:
    """Each path has a row of x and y for each of its points."""
    broken = np.concatenate([paths, np.full((len(paths), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    label = meaning if len(paths) else ""
    axes.plot(*broken.T, "-", color=colour, linewidth=width, zorder=1, label=label)


def jammers(axes: Axes, points: Sequence[Sequence[float]]) -> None:
    if points:
        axes.plot(*np.transpose(points), "x", color=COLOURS[1], ms=7, mew=2.4, label="jammer")


def label_axes(axes: Axes, site: Resolved) -> None:
    if site.placed_by == "position":
        x, y = ("East", "North") if site.is_geographic else ("x", "y")
        unit = site.unit or "layout's units"
        axes.set(xlabel=f"{x} ({unit})", ylabel=f"{y} ({unit})")
    else:
        axes.set(xticks=[], yticks=[], xlabel=f"No map: placed by {site.placed_by}")
        axes.spines[:].set_visible(False)


def arrows(ends: Floats, head: float) -> Floats:
    """Paths from the first of two ends to the second, and on round the head's two barbs."""
    senders, hearers = ends[..., 0].T + 1j * ends[..., 1].T
    back = np.exp(1j * np.angle(senders - hearers)) * np.minimum(head, abs(senders - hearers) / 2)
    barbs = hearers + back * np.exp(0.4j), hearers + back * np.exp(-0.4j)
    path = np.column_stack([senders, hearers, barbs[0], barbs[1], hearers])
    return np.stack([path.real, path.imag], axis=-1)


def members(
    axes: Axes,
    ids: Sequence[str],
    points: Floats,
    values: Floats,
    label: str,
    area: float,
    most_named: int = MOST_NAMED,
    top: float = 0,
) -> None:
    """Draw these last, when the map's extent and key are known. One whose value is NaN is grey.

    The colours reach at least `top`, so that maps can share a scale.
    """
    x, y = points.T
    most = max(np.nan_to_num(values).max(), top) or 1
    colours = colormaps["viridis"].with_extremes(bad=_NONE)
    dots = axes.scatter(x, y, area, values, cmap=colours, vmin=0, vmax=most, plotnonfinite=True)
    dots.set_linewidth(0)
    dots.set_rasterized(len(ids) > MOST_VECTOR_POINTS)
    axes.figure.colorbar(dots, label=label)
    if np.isnan(values).any():
        axes.plot([], [], "o", color=_NONE, mew=0, label="no figure")
    handles, meanings = axes.get_legend_handles_labels()
    key(axes, dict(zip(meanings, handles, strict=True)))
    low, high = axes.dataLim.get_points()
    margin = max(0.06 * (high - low).max() or 1.0, 1e-9 * abs(high).max())
    axes.update_datalim([low - margin, high + margin])
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False)
    if len(ids) <= most_named:
        _name(axes, ids, points, np.argsort(-values, kind="stable").tolist())


def places(figure: Figure) -> Floats | None:
    """Of a map's members, once it is saved: per cent of the figure, from its left and its top."""
    axes = figure.axes[0]
    for dots in axes.collections:
        if isinstance(dots, PathCollection):
            to_figure = axes.transData - figure.transFigure
            shares: Floats = to_figure.transform(np.ma.getdata(dots.get_offsets()))
            return 100 * (shares * (1, -1) + (0, 1))
    return None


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
