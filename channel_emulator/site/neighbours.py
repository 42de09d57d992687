"""Who is whose neighbour. The relation is always mutual."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from air_interface.errors import InputError
from channel_emulator.geometry import Floats, Indices

MAX_NEIGHBOURS = 500
# Decimal coordinates are inexact in binary; a link on the circle must not fall either side.
_RADIUS_SLACK = 1 + 1e-12
_BATCH_LINKS = 1000


class Neighbourhood:
    def __init__(self, links: int, one: Indices, other: Indices) -> None:
        """From pairs in any order and direction."""
        self._links = links
        self._keys = np.unique(np.concatenate([one * links + other, other * links + one]))

    @cached_property
    def edges(self) -> tuple[Indices, Indices]:
        """Every (link, neighbour) pair, ascending."""
        return np.divmod(self._keys, self._links)

    @cached_property
    def of(self) -> list[tuple[int, ...]]:
        """For each link, its neighbours, ascending."""
        return self.by_link(self.edges[1])

    def by_link(self, values: Floats | Indices) -> list[tuple[Any, ...]]:
        """One value for each edge, as a tuple for each link."""
        flat = values.tolist()
        return [tuple(flat[start:end]) for start, end in self._spans]

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return list(pairwise(self.edges[0].searchsorted(np.arange(self._links + 1)).tolist()))


def within_radius(ids: tuple[str, ...], positions: Floats, radius: float) -> Neighbourhood:
    tree, radius = KDTree(positions), radius * _RADIUS_SLACK
    # A count first, in batches, so that a hopelessly dense layout is refused at once.
    for first in range(0, len(ids), _BATCH_LINKS) if len(ids) > MAX_NEIGHBOURS else ():
        batch = positions[first : first + _BATCH_LINKS]
        counts = tree.query_ball_point(batch, radius, return_length=True) - 1
        _refuse_crowd(ids[first:], counts, "Lower channel.close_in_radius")
    return Neighbourhood(len(ids), *tree.query_pairs(radius, output_type="ndarray").T)


def _refuse_crowd(ids: tuple[str, ...], counts: Indices, remedy: str) -> None:
    if counts.max() > MAX_NEIGHBOURS:
        raise InputError(
            f"link {ids[counts.argmax()]!r} has {counts.max()} neighbours; "
            f"the limit is {MAX_NEIGHBOURS}. {remedy}, or check the layout's units"
        )
