"""From each node's waypoints to Tracks: what all formats of motion share."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from air_interface.errors import InputError
from channel_emulator.site.motion import Laps, Tracks
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source

Waypoint = tuple[float, float, float, float]
"""Time, x, y and z."""


def coordinate(cell: str) -> float:
    return values.number(cell, "the coordinate", -values.MAX_COORDINATE, values.MAX_COORDINATE)


def waypoint(cells: Sequence[str]) -> Waypoint:
    """Read a time and two or three coordinates."""
    x, y, z = [*map(coordinate, cells[1:]), 0.0][:3]
    return values.seconds(cells[0]), x, y, z


def tracks(
    source: Source,
    paths: Iterable[tuple[str, Iterable[Waypoint]]],
    enters_s: Mapping[str, float] | None = None,
    laps: Laps | None = None,
) -> Tracks:
    """Each node's path is packed into an array as it comes, to save memory."""
    packed = {node: np.fromiter(path, (float, 4)) for node, path in paths}
    if not packed:
        raise InputError(f"{source.name} gives no node's position")
    late = {node: time_s for node, time_s in (enters_s or {}).items() if time_s > 0}
    in_order = {node: packed[node] for node in values.in_natural_order(packed)}
    found = Tracks(in_order, late, of_cooja=laps is not None, laps=laps)
    if not (found.end_s or late):
        source.warn("no node in it moves")
    return found
