"""Where to draw members that have no positions: those that hear each other well come close."""

import math

import numpy as np
from scipy import sparse  # it loads csgraph on first use, which a run with a map is spared
from scipy.spatial import distance

from channel_emulator.geometry import Floats, Indices

_STRONGEST_KEPT = 6
_LONGEST_TIE = 3.0
"""The weakest coupling is drawn this long, and the strongest has length 1."""
_GAP = 2.5
_MOST_PIVOTS = 50
_MOST_STEPS = 200
_MOST_PAIR_STEPS = 3 * 10**7
Pairs = tuple[Indices, Indices]


def points_by_coupling(gains: Floats, joined: Pairs | None = None) -> Floats:
    """Places members by the gains between them. Pairs in `joined` count as the most coupled."""
    ties = _ties(gains, joined)
    count, group_of = sparse.csgraph.connected_components(ties, directed=False)
    groups = [np.flatnonzero(group_of == group) for group in range(count)]
    groups.sort(key=len, reverse=True)
    steps = min(_MOST_STEPS, _MOST_PAIR_STEPS // sum(len(group) ** 2 for group in groups))
    drawings = [_drawn(ties, group, steps) for group in groups]
    points = np.empty((len(gains), 2))
    points[np.concatenate(groups)] = np.vstack(_in_rows(drawings))
    return points


def _ties(gains: Floats, joined: Pairs | None) -> sparse.csr_array:
    """Returns the length to draw between each member and those most strongly coupled to it."""
    gains = np.maximum(gains, gains.T)
    np.fill_diagonal(gains, 0)
    lengths, coupled = np.zeros_like(gains), gains > 0
    if coupled.any():
        losses = -np.log(gains[coupled])
        lengths[coupled] = 1 + (_LONGEST_TIE - 1) * (losses - losses.min()) / (np.ptp(losses) or 1)
    if joined:
        lengths[joined] = 1
    # Weak ties would pull everything into one ball. The tree keeps a group in one piece.
    order = np.where(lengths > 0, lengths, np.inf).argsort(axis=1, kind="stable")
    kept = np.zeros_like(coupled)
    np.put_along_axis(kept, order[:, :_STRONGEST_KEPT], True, axis=1)
    tree = sparse.csgraph.minimum_spanning_tree(sparse.csr_array(np.triu(lengths)))
    return sparse.csr_array(lengths * kept).maximum(tree)


def _drawn(ties: sparse.csr_array, group: Indices, steps: int) -> Floats:
    """Classical scaling from a few pivots gives the shape, and stress majorisation the detail."""
    if len(group) == 1:
        return np.zeros((1, 2))
    wanted = sparse.csgraph.dijkstra(ties[group][:, group], directed=False)
    squares = wanted[:, :: math.ceil(len(group) / _MOST_PIVOTS)] ** 2
    squares -= squares.mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    points: Floats = vectors[:, :2] * np.sqrt(sizes[:2])
    points *= wanted.max() / np.ptp(points, axis=0).max()
    # Members that are coupled alike start on one spot, and only this lets them part.
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)
    np.fill_diagonal(wanted, np.inf)
    weights = wanted**-2
    totals = weights.sum(axis=1, keepdims=True)
    for _ in range(steps):
        pushes = 1 / (wanted * np.maximum(distance.cdist(points, points), 1e-9))
        target = (weights - pushes) @ points + pushes.sum(axis=1, keepdims=True) * points
        points = 0.2 * points + 0.8 * target / totals  # a full step would swing a pair for ever
    return points


def _in_rows(drawings: list[Floats]) -> list[Floats]:
    """Puts drawings side by side, in a block that is somewhat wider than high."""
    sizes = np.array([np.ptp(drawing, axis=0) for drawing in drawings]) + _GAP
    width = max(math.sqrt(1.6 * sizes.prod(axis=1).sum()), sizes[:, 0].max())
    placed, left, top, bottom = [], 0.0, 0.0, 0.0
    for drawing, (across, down) in zip(drawings, sizes, strict=True):
        if left + across / 2 > width:
            left, top = 0.0, bottom
        placed.append(drawing - np.array([drawing[:, 0].min() - left, drawing[:, 1].max() - top]))
        left, bottom = left + across, min(bottom, top - down)
    return placed
