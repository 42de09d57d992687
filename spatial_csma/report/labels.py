"""Puts labels where they cover nothing. That is known only once the figure is laid out."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation, Text

from channel_emulator.geometry import Floats

_PAD = 1.0  # points


class Labels(Artist):
    """Earlier labels choose first. One that would cover another label or a dot is left out.

    A label avoids lines too. If it cannot, it hides their part behind it.
    """

    zorder = 0  # so it is drawn before its labels

    def __init__(self, axes: Axes, dots: Floats | None = None) -> None:
        """A dot has an x and a y in the data's units, and a radius in points."""
        super().__init__()
        self._within, self._dots = axes, np.empty((0, 3)) if dots is None else dots
        self._labels: list[tuple[Annotation, Floats, float]] = []
        axes.add_artist(self).set_in_layout(False)

    def add(self, text: Annotation, places: Sequence[tuple[float, float]], gap: float = 1) -> None:
        """The best place comes first. It counts steps across and up from the text's anchor.

        The first step leaves a gap of so many points, and each further one is the label's size.
        """
        text.set(ha="center", va="center", size="small", in_layout=False, zorder=4)
        text.set_bbox({"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0})
        self._labels.append((text, np.array(places, float), gap + _PAD))

    def draw(self, renderer: RendererBase) -> None:
        axes, point = self._within, self._within.figure.dpi / 72
        (low, high), segments = axes.bbox.get_points(), _segments(axes)
        # Each row is the centre of a box, and half of its size.
        dots = axes.transData.transform(self._dots[:, :2])
        taken = np.hstack([dots, point * self._dots[:, [2, 2]]])
        for text, places, gap in self._labels:
            text.set(visible=True, position=(0, 0))
            text.update_positions(renderer)
            box = Text.get_window_extent(text, renderer)  # without its leading line
            anchor, half = box.get_points().mean(axis=0), np.add(box.size, _PAD * point) / 2
            shifts = np.sign(places) * (gap * point - half) + 2 * half * places
            centres = anchor + shifts
            is_free = ((centres - half >= low) & (centres + half <= high)).all(axis=1)
            is_free &= (abs(centres[:, None] - taken[:, :2]) > half + taken[:, 2:]).any(2).all(1)
            text.set_visible(bool(free := np.flatnonzero(is_free).tolist()))
            if free:
                best = min(free, key=lambda n: _crossings(segments, centres[n], half + point))
                text.set_position(tuple(shifts[best] / point))
                between = [*(anchor + shifts[best] / 2), *abs(shifts[best] / 2)]
                taken = np.vstack([taken, [*centres[best], *half], between])


def _segments(axes: Axes) -> Floats:
    """Returns both ends of each piece of line, in pixels."""
    paths = [
        line.get_transform().transform(line.get_xydata())
        for line in axes.lines
        if line.get_linestyle() != "None"
    ]
    for lines in axes.collections:
        if isinstance(lines, LineCollection):
            paths += map(axes.transData.transform, lines.get_segments())
    pieces = [np.stack([path[:-1], path[1:]], axis=1) for path in paths]
    return np.concatenate([np.empty((0, 2, 2)), *pieces])


def _crossings(segments: Floats, centre: Floats, half: Floats) -> int:
    """Counts the segments that touch a box: neither an axis nor their own normal parts the two."""
    apart, along = segments.mean(axis=1) - centre, (segments[:, 1] - segments[:, 0]) / 2
    across = abs(apart[:, 0] * along[:, 1] - apart[:, 1] * along[:, 0])
    are_near = (abs(apart) <= abs(along) + half).all(axis=1)
    return int((are_near & (across <= abs(along) @ half[::-1])).sum())
