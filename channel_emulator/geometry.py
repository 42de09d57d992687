"""Where the links are, and who is whose neighbour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from air_interface.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

MAX_NEIGHBOURS = 500
SAME_POSITION = 1e-9
# Decimal coordinates are inexact in binary; a link on the circle must not fall either side.
_RADIUS_SLACK = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Layout:
    ids: tuple[str, ...]
    positions: Floats
    """One row of x, y, z for each link's transmitter."""
    receivers: Floats | None = None
    """The same for the receivers. Without them, a link is a point."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: link for link, name in enumerate(self.ids)}


class Geometry:
    def __init__(self, layout: Layout, link_distance: float, close_in_radius: float) -> None:
        self.layout = layout
        self.links = len(layout.ids)
        if layout.receivers is None:
            self.receivers = layout.positions
            self.link_distances = np.full(self.links, link_distance)
        else:
            self.receivers = layout.receivers
            self.link_distances = np.linalg.norm(layout.receivers - layout.positions, axis=1)
        self._radius = close_in_radius * _RADIUS_SLACK

    @cached_property
    def neighbours(self) -> list[tuple[int, ...]]:
        """For each link, the others within the close-in radius, ascending."""
        positions = self.layout.positions
        tree = KDTree(positions)
        # A count first, in batches, so that a hopelessly dense layout is refused at once.
        for first in range(0, self.links, 1000):
            batch = positions[first : first + 1000]
            counts = tree.query_ball_point(batch, self._radius, return_length=True) - 1
            if counts.max() > MAX_NEIGHBOURS:
                raise InputError(
                    f"link {self.layout.ids[first + counts.argmax()]!r} has {counts.max()} "
                    f"neighbours; the limit is {MAX_NEIGHBOURS}. Lower channel.close_in_radius, "
                    "or check the layout's units"
                )
        balls = tree.query_ball_point(positions, self._radius, return_sorted=True)
        return [tuple(other for other in ball if other != link) for link, ball in enumerate(balls)]

    @cached_property
    def edges(self) -> tuple[Indices, Indices]:
        """Every (link, neighbour) pair, in the order of `neighbours`."""
        links = np.repeat(np.arange(self.links), [len(near) for near in self.neighbours])
        others = np.fromiter((other for near in self.neighbours for other in near), np.intp)
        return links, others

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        """From each transmitter to the receiver of the link that it is paired with."""
        offsets = self.receivers[receivers] - self.layout.positions[transmitters]
        # One link may send from where another receives, as in a relay.
        apart = np.maximum(np.sqrt((offsets * offsets).sum(axis=-1)), SAME_POSITION)
        return np.where(receivers == transmitters, self.link_distances[receivers], apart)
