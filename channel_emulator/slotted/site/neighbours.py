"""Who is whose neighbour. The relation is always mutual."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Floats, Indices

MAX_NEIGHBOURS = 500
# Decimal coordinates are inexact in binary; a link on the circle must not fall either side.
_RADIUS_SLACK = 1 + 1e-12
_BATCH_LINKS = 1000
_BATCH_PAIRS = 1 << 18


class Neighbourhood:
    def __init__(self, links: int, one: Indices, other: Indices) -> None:
        """`one` and `other` hold the pairs of neighbours, in any order and direction."""
        self._links = links
        keys = np.sort(np.concatenate([one * links + other, other * links + one]))
        self._keys = keys[np.diff(keys, prepend=-1) > 0]  # np.unique hashes, which is slower

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Neighbourhood) and np.array_equal(self._keys, other._keys)

    def differs_around(self, link: int, other: "Neighbourhood") -> bool:
        """Whether the link's neighbours differ, or their neighbours do."""
        return any(self.of[near] != other.of[near] for near in (link, *self.of[link]))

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


def within_radius(
    ids: tuple[str, ...], positions: Floats, radius: float, wrap: float | None
) -> Neighbourhood:
    """`wrap` is the side of a torus."""
    tree = KDTree(positions, boxsize=wrap and [wrap, wrap, 0])
    radius *= _RADIUS_SLACK
    # Neighbours are first counted in batches, so that a far too dense layout is refused at once.
    for first in range(0, len(ids), _BATCH_LINKS) if len(ids) > MAX_NEIGHBOURS else ():
        batch = positions[first : first + _BATCH_LINKS]
        counts = tree.query_ball_point(batch, radius, return_length=True) - 1
        _refuse_crowd(ids[first:], counts, "Lower channel.close_in_radius")
    return Neighbourhood(len(ids), *tree.query_pairs(radius, output_type="ndarray").T)


def by_power(
    ids: tuple[str, ...],
    mean_gains: Callable[[Indices, Indices], Floats],
    weakest: float,
    sharing: tuple[Indices, Indices] | None,
) -> Neighbourhood:
    """Two links are neighbours if either reaches the other's receiver, or they share a node."""
    links, remedy = len(ids), "Raise radio.neighbour_dbm"
    found, rows = [sharing] if sharing else [], max(_BATCH_PAIRS // links, 1)
    for first in range(0, links, rows):
        one, other = np.divmod(np.arange(first * links, min(first + rows, links) * links), links)
        # A level that equals the limit in dB must not fall either side of it as a gain.
        near = (mean_gains(one, other) >= weakest * (1 - 1e-9)) & (one != other)
        found.append((one[near], other[near]))
        _refuse_crowd(ids, np.bincount(one[near], minlength=1), remedy)
    neighbourhood = Neighbourhood(links, *map(np.concatenate, zip(*found, strict=True)))
    _refuse_crowd(ids, np.bincount(neighbourhood.edges[0], minlength=1), remedy)
    return neighbourhood


def _refuse_crowd(ids: tuple[str, ...], counts: Indices, remedy: str) -> None:
    if counts.max() > MAX_NEIGHBOURS:
        raise InputError(
            f"link {quoted(ids[counts.argmax()])} has {counts.max()} neighbours; "
            f"the limit is {MAX_NEIGHBOURS}. {remedy}, or check the layout's units"
        )
