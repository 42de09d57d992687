"""Links at one position: refuse them, keep the first, or move the others a little."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from air_interface.errors import InputError
from air_interface.wording import counted, quoted
from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.table import LayoutTable

_STEP = 0.1
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def resolve(layout: Layout, table: LayoutTable, how: Coincident) -> tuple[Layout, Indices]:
    """Return a layout with no two links at one position, and the rows that it keeps."""
    source, kept = table.source, np.arange(len(layout.ids))
    firsts = _firsts(layout)
    if not (repeats := int((firsts != kept).sum())):
        return layout, kept
    which = f"{counted(repeats, source.noun)} at the position of an earlier one"
    if how == "merge":
        kept = kept[firsts == kept]
        source.warn(f"left out {which}, and kept {len(kept):,}")
        return _only(layout, kept), kept
    remedy = (
        f"with {which}, set layout.coincident to 'merge' to keep the first at each, "
        "or to 'spread' to move them a little apart"
    )
    if how == "spread":
        moved, farthest = _spread(layout, firsts)
        if (_firsts(moved) == kept).all():
            source.warn(f"moved {which}, by at most {farthest:.2g}")
            return moved, kept
        remedy = "there is no room to spread them, so set layout.coincident to 'merge'"
    b = int(np.flatnonzero(firsts != kept)[0])
    a = firsts[b]
    x, y = coordinates(layout)[a, :2]
    where = ", ".join(table.cell(table.rows[a], key) for key in ("lat", "lon") if key in table.at)
    raise InputError(
        f"{source.name}, {source.row_word}s {table.rows[a].line} and {table.rows[b].line}: "
        f"{source.noun}s {quoted(layout.ids[a])} and {quoted(layout.ids[b])} "
        f"are at the same position ({where or f'{x:g}, {y:g}'}); {remedy}"
    )


def coordinates(layout: Layout) -> Floats:
    """Return a row for each link, with x, y and z of each end that has a position."""
    sides = [side for side in (layout.positions, layout.receivers) if side is not None]
    return np.hstack([np.empty((len(layout.ids), 0)), *sides])


def _firsts(layout: Layout) -> Indices:
    """Return the first link at each link's position. A named node may serve many links."""
    points, links = coordinates(layout) + 0.0, np.arange(len(layout.ids))
    if not points.size:
        return links
    # Exact repeats first: a k-d tree of many equal points takes quadratic time to query.
    _, distinct, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    distances, nearest = KDTree(points[distinct]).query(points[distinct], k=[2])
    leaders = distinct.copy()
    for one in np.flatnonzero(distances[:, 0] < SAME_POSITION):
        leaders[one] = min(distinct[one], distinct[nearest[one, 0]])
    firsts = leaders[group.ravel()]
    while (firsts != firsts[firsts]).any():
        firsts = firsts[firsts]
    if layout.ends:
        nodes = np.array(layout.ends)[:, : points.shape[1] // 3]
        firsts = np.where((nodes == nodes[firsts]).all(axis=1), links, firsts)
    return np.asarray(firsts)


def _only(layout: Layout, links: Indices) -> Layout:
    arrays: dict[str, Any] = {
        key: own[links] for key, own in vars(layout).items() if isinstance(own, np.ndarray)
    }
    ends = layout.ends and tuple(layout.ends[link] for link in links)
    return replace(layout, ids=tuple(layout.ids[link] for link in links), ends=ends, **arrays)


def _spread(layout: Layout, firsts: Indices) -> tuple[Layout, float]:
    """Move links along a sunflower's spiral, which keeps any number of them evenly apart."""
    points, links = coordinates(layout), np.arange(len(firsts))
    sides = points.shape[1] // 3
    nodes = [
        [layout.ends[link][side] if layout.ends else f"{link} {side}" for side in range(sides)]
        for link in links
    ]
    followers = defaultdict(list)
    for link in np.flatnonzero(firsts != links):
        followers[firsts[link]].append(link)
    tree = KDTree(np.unique(points[firsts], axis=0))
    offsets: dict[str, Floats] = {}
    for first, group in followers.items():
        room = tree.query(points[first], k=2)[0][1]
        step = min(_STEP, room / (3 * np.sqrt(len(group))))
        for rank, link in enumerate(group, 1):
            angle = rank * _GOLDEN_ANGLE
            offset = (step * np.sqrt(rank) * np.array([np.cos(angle), np.sin(angle), 0])).round(9)
            for node in set(nodes[link]) - set(nodes[first]):
                offsets.setdefault(node, offset)
    shifts = np.array([[offsets.get(node, np.zeros(3)) for node in link] for link in nodes])
    moved = points + shifts.reshape(points.shape)
    receivers = moved[:, 3:] if sides == 2 else None
    farthest = float(np.linalg.norm(shifts, axis=2).max())
    return replace(layout, positions=moved[:, :3], receivers=receivers), farthest
