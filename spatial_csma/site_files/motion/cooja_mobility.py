"""The positions file of Cooja's Mobility plugin: `node time x y`. A node jumps at each time.

As in Cooja, the file starts over at its last time.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from channel_emulator.site.motion import Laps, Tracks
from spatial_csma.site_files.motion import waypoints
from spatial_csma.site_files.motion.waypoints import Waypoint
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units import LENGTHS, TIMES, converted, in_brackets
from spatial_csma.site_files.tables.values import RowError

_HEADER = re.compile(r"(?:node|mote)\S* +time\S* +x\S* +y\S*", re.IGNORECASE)


def recognises(source: Source) -> bool:
    lines = [fields for fields in source.first_lines if not _HEADER.fullmatch(" ".join(fields))]
    moves = [fields for fields in lines if _is_move(fields)]
    if len(moves) <= len(lines) / 2 or re.match(r"\s*#\s*3D\b", source.head, re.IGNORECASE):
        return False
    times = [values.to_number(fields[1]) for fields in moves]
    # Otherwise it is BonnMotion's t x y z, with every node at rest.
    return any(fields[0] != "0.0" for fields in moves) or times == sorted(times)


def read(source: Source) -> Tracks:
    moves: defaultdict[str, list[Waypoint]] = defaultdict(list)
    sizes = _sizes(source)
    for fields in source.lines():
        if not moves and _HEADER.fullmatch(" ".join(fields)):
            continue
        if len(fields) != 4 or not values.is_whole(fields[0]):
            raise RowError("expected a node's number, a time, x and y")
        cells = list(map(converted, fields[1:], sizes))
        moves[values.node_name(fields[0])].append(waypoints.waypoint(cells))
    enters_s = {node: min(move[0] for move in own) for node, own in moves.items()}
    period_s = max((move[0] for own in moves.values() for move in own), default=0)
    paths = ((node, _jumps(own)) for node, own in moves.items())
    tracks = waypoints.tracks(source, paths, enters_s, Laps(period_s, enters_s))
    if tracks.laps:
        source.warn(
            f"as in Cooja, nodes jump from place to place, and start over every {period_s:g} s"
        )
    return tracks


def _sizes(source: Source) -> list[float]:
    """Return the size of the units of time, x and y. Their header may be a comment."""
    header = re.search(rf"(?im)^[#\t ]*({_HEADER.pattern})", source.head[:1000])
    titles = header[1].split()[1:] if header else ["", "", ""]
    return [
        units.size_among(*in_brackets(title) or [title.partition("_")[2]]) or 1
        for units, title in zip((TIMES, LENGTHS, LENGTHS), titles, strict=True)
    ]


def _is_move(fields: list[str]) -> bool:
    return len(fields) == 4 and values.is_whole(fields[0]) and values.is_number(fields[1])


def _jumps(moves: list[Waypoint]) -> Iterator[Waypoint]:
    moves.sort(key=lambda move: move[0])
    yield moves[0]
    for before, move in pairwise(moves):
        yield move[0], *before[1:]
        yield move
