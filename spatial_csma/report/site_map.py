"""Members as points on a map, coloured by a figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from channel_emulator.geometry import Floats
from spatial_csma.report.figures import MOST_NAMED, MOST_VECTOR_POINTS, short

_SIDES = np.array([210, 170])
"""About those of the map, in points, which the layout settles only later."""
_WIDTH_INCHES = 4.6
"""Of the figure for which those hold."""

_NONE = "#b6bcc6"
_NAME_SIZE = 8
_LETTER_WIDTH = 0.62 * _NAME_SIZE


def lines(axes: Axes, paths: Floats, colour: str, width: float) -> None:
    """Each path has a row of x and y for each of its points."""
    broken = np.concatenate([paths, np.full((len(paths), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*broken.T, "-", color=colour, linewidth=width, zorder=1)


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
) -> None:
    """Draw these last, when the map's extent is known. One whose value is NaN is grey."""
    x, y = points.T
    most, colours = np.nan_to_num(values).max() or 1, colormaps["viridis"].with_extremes(bad=_NONE)
    dots = axes.scatter(x, y, area, values, cmap=colours, vmin=0, vmax=most, plotnonfinite=True)
    dots.set_linewidth(0)
    dots.set_rasterized(len(ids) > MOST_VECTOR_POINTS)
    axes.figure.colorbar(dots, label=label)
    low, high = axes.dataLim.get_points()
    margin = max(0.06 * (high - low).max() or 1.0, 1e-9 * abs(high).max())
    axes.update_datalim([low - margin, high + margin])
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False)
    if len(ids) <= most_named:
        _name(axes, ids, points, np.argsort(-values, kind="stable").tolist())


def _name(axes: Axes, ids: Sequence[str], points: Floats, order: list[int]) -> None:
    """Where two names would overlap, the earlier one stays."""
    on_page = (
        points
        / (
            axes.dataLim.size / (_SIDES * axes.figure.bbox.width / axes.figure.dpi / _WIDTH_INCHES)
        ).max()
    )
    shown: dict[int, str] = {}
    for member in order:
        name, apart = short(ids[member]), abs(on_page - on_page[member])
        if not any(
            apart[other, 1] < _NAME_SIZE - 1
            and apart[other, 0] < len(name + its) * _LETTER_WIDTH / 2
            for other, its in shown.items()
        ):
            shown[member] = name
            text = axes.annotate(name, tuple(points[member]), (0, 6), textcoords="offset points")
            text.set(ha="center", size=_NAME_SIZE)
