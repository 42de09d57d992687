"""BonnMotion's own format: a line for each node, of `t x y` waypoints, or `t x y z` in 3-D."""

import re
from itertools import pairwise

from air_interface.errors import InputError, counted
from channel_emulator.site.tracks import Tracks
from spatial_csma.scenario.readers import values, waypoints
from spatial_csma.scenario.readers.source import MAX_ROWS, Likeness, Source
from spatial_csma.scenario.table_file import to_number

KIND = "a BonnMotion movement trace"


def recognises(source: Source) -> Likeness:
    lines = source.first_lines
    numeric = [values.is_number(field) for field in lines[0][:6]] if lines else []
    if sum(numeric[:3]) < 3 and sum(numeric) < 5:  # one bad number is for the reader to name
        return Likeness.NONE
    if all(len(fields) == 3 for fields in lines):
        # Nodes that stand still all start at one time; otherwise these are rather id, x and y.
        return Likeness.POSSIBLE if len({fields[0] for fields in lines}) == 1 else Likeness.NONE
    long = max(map(len, lines)) > 8 and any(all(_fits(f, size) for f in lines) for size in (3, 4))
    return Likeness.LIKELY if long else Likeness.POSSIBLE


def read(source: Source) -> Tracks:
    if sum(map(source.text.count, " \t")) > 3 * MAX_ROWS:  # few lines, but of any length
        raise InputError(f"{source.name} has more than the limit of {MAX_ROWS:,} waypoints")
    lines = list(source.lines())
    size = _waypoint_size(source, [fields for _, fields in lines])
    paths = {}
    for node, (line, fields) in enumerate(lines):
        try:
            if len(fields) % size:
                raise ValueError(
                    f"{counted(len(fields), 'number')}, but BonnMotion's waypoints have "
                    f"{size} each: {'t x y z'[: 2 * size - 1]}"
                )
            path = [
                waypoints.waypoint(fields[at : at + size]) for at in range(0, len(fields), size)
            ]
            for before, after in pairwise(path):
                if after[0] < before[0]:
                    raise ValueError(f"the time goes back from {before[0]:g} to {after[0]:g}")
        except ValueError as error:
            raise source.error(line, error) from None
        paths[str(node)] = path
    return waypoints.tracks(source, paths)


def _waypoint_size(source: Source, lines: list[list[str]]) -> int:
    if re.match(r"\s*#\s*3D\b", source.head, re.IGNORECASE):
        return 4
    if not all(_fits(fields, 4) for fields in lines):
        return 3
    if all(_fits(fields, 3) for fields in lines):
        source.note("read the waypoints as t x y; if they are t x y z, add a first line #3D")
        return 3
    source.note("read the waypoints as t x y z, as they cannot be t x y")
    return 4


def _fits(fields: list[str], size: int) -> bool:
    times = fields[::size]
    if len(fields) % size or not all(map(values.is_number, times)):
        return False
    return all(0 <= before <= after for before, after in pairwise(map(to_number, times)))
