"""Shapes as a PNG file, for which matplotlib has the fonts and the rasteriser."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.charts.shapes import HEIGHT, WIDTH, Fill, Shape, Stroke

_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def save_png(shapes: Iterable[Shape], path: Path) -> None:
    with plotting.styled():
        figure = Figure((WIDTH / 72, HEIGHT / 72))
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        for order, shape in enumerate(shapes):
            if isinstance(shape, Stroke):
                lines = LineCollection(shape.lines, colors=shape.colour, zorder=order, snap=False)
                lines.set(
                    linewidth=shape.width, capstyle="round", linestyle=":" if shape.dotted else "-"
                )
                axes.add_collection(lines)
            elif isinstance(shape, Fill):
                polygons = PolyCollection(shape.polygons, linewidths=0, zorder=order)
                polygons.set(facecolor=shape.colour, alpha=shape.opacity)
                axes.add_collection(polygons)
            else:
                text = axes.text(shape.x, shape.y, shape.text, size=shape.size, zorder=order)
                text.set(
                    ha=_ALIGNMENTS[shape.anchor],
                    rotation=90 * shape.upright,
                    rotation_mode="anchor",
                )
        axes.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0))
        axes.set_axis_off()
        plotting.save_png(figure, path)
