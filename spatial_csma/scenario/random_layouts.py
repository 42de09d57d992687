"""What is drawn from the seed: so many positions, a Poisson point process, or motion."""

import math

import numpy as np

from air_interface.errors import InputError
from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import Floats, Layout
from channel_emulator.site.waypoint import RandomWaypoint
from spatial_csma.scenario.schema import Placement
from spatial_csma.site_files.layouts.choices import MAX_LINKS


def side_for(links: int, density: float) -> float:
    return math.sqrt(links / density)


def by_count(links: int, density: float, seed: int) -> Layout:
    return _scatter(links, side_for(links, density), seed)


def poisson(side: float, density: float, seed: int) -> Layout:
    mean = density * side * side
    if mean > MAX_LINKS:
        raise InputError(
            f"layout.side = {side:g} at density {density:g} gives about {mean:.0f} links; "
            f"the limit is {MAX_LINKS}"
        )
    # The count is the number of unit-rate exponential gaps that fit into the mean.
    keys = draws.link_keys(seed, Stream.LAYOUT, int(mean + 10 * math.sqrt(mean)) + 30)
    gaps = -np.log1p(-draws.uniform(keys, 0, 2))
    links = int(np.searchsorted(gaps.cumsum(), mean))
    if links == 0:
        raise InputError(
            f"layout.side = {side:g} at density {density:g} drew no link with seed {seed}"
        )
    return _scatter(links, side, seed)


def wandering(starts: Floats, extent: Floats, keys: Placement, seed: int) -> RandomWaypoint:
    """Over the bounding box of the positions `extent`."""
    speeds = keys.speed if isinstance(keys.speed, list) else [keys.speed]
    corners = np.array([extent[:, :2].min(axis=0), extent[:, :2].max(axis=0)])
    if not np.ptp(corners, axis=0).any():
        raise InputError("a random waypoint stays within the layout's extent, and this has none")
    return RandomWaypoint(starts, corners, (min(speeds), max(speeds)), keys.pause_s, seed)


def _scatter(links: int, side: float, seed: int) -> Layout:
    keys = draws.link_keys(seed, Stream.LAYOUT, links)
    x, y = (side * draws.uniform(keys, 0, axis) for axis in (0, 1))
    return Layout(tuple(map(str, range(links))), np.column_stack([x, y, np.zeros(links)]))
