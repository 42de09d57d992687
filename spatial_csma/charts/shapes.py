"""What a chart is drawn with. Places are in points, from the top left."""

from typing import Literal, NamedTuple

import numpy as np

from channel_emulator.geometry import Floats
from spatial_csma.charts.chart import Series

WIDTH, HEIGHT = 332, 224
FONTS = "DejaVu Sans, Helvetica, Arial, sans-serif"
_LETTER_WIDTH = 0.62  # of the font's size, on average


class Stroke(NamedTuple):
    lines: list[Floats]
    """Each has a row of x and y for each point. The ends are round, so a short one is a dot."""
    colour: str
    width: float
    dotted: bool = False


class Fill(NamedTuple):
    polygons: list[Floats]
    colour: str
    opacity: float = 1.0


class Text(NamedTuple):
    x: float
    y: float
    """Of the baseline."""
    text: str
    size: float
    anchor: Literal["start", "middle", "end"] = "middle"
    upright: bool = False


Shape = Stroke | Fill | Text

_TURN = np.linspace(0, 2 * np.pi, 17)
_FILLED = {
    "square": [(-0.45, -0.45), (0.45, -0.45), (0.45, 0.45), (-0.45, 0.45)],
    "diamond": [(0, -0.62), (0.62, 0), (0, 0.62), (-0.62, 0)],
    "up": [(0, -0.6), (0.6, 0.45), (-0.6, 0.45)],
    "down": [(0, 0.6), (0.6, -0.45), (-0.6, -0.45)],
}
_STROKED = {
    "dash": (1.2, [np.array([(-0.5, 0), (0.5, 0)])]),
    "cross": (2.4, [np.array([(-0.4, -side), (0.4, side)]) for side in (-0.4, 0.4)]),
    "ring": (1.2, [np.column_stack([np.cos(_TURN), np.sin(_TURN)]) / 2]),
}


def width_of(text: str, size: float) -> float:
    return len(text) * size * _LETTER_WIDTH


def box(left: float, top: float, right: float, bottom: float) -> Floats:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def shape_of(series: Series, points: Floats) -> Shape:
    known = np.isfinite(points).all(axis=1)
    if series.marker is None:
        runs = np.split(points[known], np.flatnonzero(np.diff(np.flatnonzero(known)) > 1) + 1)
        lines = [
            run if len(run) > 1 else run + np.array([(0, 0), (0.1, 0)]) for run in runs if len(run)
        ]
        return Stroke(lines, series.colour, series.size, series.dotted)
    places = points[known, np.newaxis]
    if series.marker == "dot":
        return Stroke(list(places + np.array([(-0.05, 0), (0.05, 0)])), series.colour, series.size)
    if series.marker in _FILLED:
        return Fill(list(places + series.size * np.array(_FILLED[series.marker])), series.colour)
    width, lines = _STROKED[series.marker]
    return Stroke(
        [one for line in lines for one in places + series.size * line], series.colour, width
    )
