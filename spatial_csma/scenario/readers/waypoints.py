"""From each node's waypoints to Tracks: what all formats of motion share."""

from collections.abc import Mapping, Sequence

import numpy as np

from air_interface.errors import InputError
from channel_emulator.site.tracks import Tracks
from spatial_csma.scenario.readers import values
from spatial_csma.scenario.readers.source import Source

_MAX_COORDINATE = 1e9

Waypoint = tuple[float, float, float, float]
"""Time, x, y and z."""


def coordinate(cell: str) -> float:
    return values.number(cell, "the coordinate", -_MAX_COORDINATE, _MAX_COORDINATE)


def waypoint(cells: Sequence[str]) -> Waypoint:
    """From a time and two or three coordinates."""
    x, y, z = [*map(coordinate, cells[1:]), 0.0][:3]
    return values.seconds(cells[0]), x, y, z


def tracks(
    source: Source,
    waypoints: Mapping[str, Sequence[Waypoint]],
    enters_s: Mapping[str, float] | None = None,
    of_cooja: bool = False,
) -> Tracks:
    if not waypoints:
        raise InputError(f"{source.name} gives no node's position")
    paths = {node: np.array(waypoints[node]) for node in values.in_natural_order(waypoints)}
    late = {node: time_s for node, time_s in (enters_s or {}).items() if time_s > 0}
    found = Tracks(paths, late, of_cooja)
    if not (found.end_s or late):
        source.note("no node in it moves")
    return found
