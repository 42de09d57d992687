"""BonnMotion's own format: a line for each node, of `t x y` waypoints, or `t x y z` in 3-D."""

import re
from collections.abc import Iterator
from itertools import pairwise

from air_interface.wording import counted
from channel_emulator.site.motion import Tracks
from spatial_csma.site_files.motion import waypoints
from spatial_csma.site_files.motion.waypoints import Waypoint
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError


def recognises(source: Source) -> bool:
    lines = source.first_lines
    numeric = [values.is_number(field) for field in lines[0][:6]] if lines else []
    if sum(numeric[:3]) < 3 and sum(numeric) < 5:  # one bad number is for the reader to name
        return False
    # Nodes that stand still all start at one time; otherwise three columns are id, x and y.
    return any(len(fields) != 3 for fields in lines) or len({fields[0] for fields in lines}) == 1


def read(source: Source) -> Tracks:
    size = _waypoint_size(source)
    paths = ((str(node), _path(fields, size)) for node, fields in enumerate(source.lines()))
    return waypoints.tracks(source, paths)


def _path(fields: list[str], size: int) -> Iterator[Waypoint]:
    if len(fields) % size:
        raise RowError(
            f"{counted(len(fields), 'number')}, but BonnMotion's waypoints have "
            f"{size} each: {'t x y z'[: 2 * size - 1]}"
        )
    before = 0.0
    for at in range(0, len(fields), size):
        point = waypoints.waypoint(fields[at : at + size])
        if point[0] < before:
            raise RowError(f"the time goes back from {before:g} to {point[0]:g}")
        before = point[0]
        yield point


def _waypoint_size(source: Source) -> int:
    if re.match(r"\s*#\s*3D\b", source.head, re.IGNORECASE):
        return 4
    if not all(_fits(fields, 4) for fields in source.lines()):
        return 3
    if all(_fits(fields, 3) for fields in source.lines()):
        source.warn("read the waypoints as t x y; if they are t x y z, add a first line #3D")
        return 3
    source.warn("read the waypoints as t x y z, as they cannot be t x y")
    return 4


def _fits(fields: list[str], size: int) -> bool:
    times = fields[::size]
    if len(fields) % size or not all(map(values.is_number, times)):
        return False
    return all(0 <= before <= after for before, after in pairwise(map(values.to_number, times)))
