"""The positions file of Cooja's Mobility plugin: `node time x y`. A node jumps at each time."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from channel_emulator.site.tracks import Tracks
from spatial_csma.site_files.motion import waypoints
from spatial_csma.site_files.motion.waypoints import Waypoint
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import to_number
from spatial_csma.site_files.tables.source import Likeness, Source

KIND = "a Cooja mobility trace"
MAX_LINES = 5_000_000
_HEADER = re.compile(r"(?:node|mote)\S* +time\S* +x\S* +y\S*", re.IGNORECASE)


def recognises(source: Source) -> Likeness:
    lines = [fields for fields in source.first_lines if not _HEADER.fullmatch(" ".join(fields))]
    moves = [fields for fields in lines if _is_move(fields)]
    if len(moves) <= len(lines) / 2 or re.match(r"\s*#\s*3D\b", source.head, re.IGNORECASE):
        return Likeness.NONE
    times, nodes = [to_number(fields[1]) for fields in moves], {fields[0] for fields in moves}
    if nodes == {"0.0"} and times != sorted(times):
        return Likeness.NONE  # BonnMotion's t x y z, of nodes that stand still
    titled = re.match(rf"[#\s]{{0,9}}{_HEADER.pattern}", source.head[:100], re.IGNORECASE)
    if len(moves) - len(nodes) > 1:  # in a layout, no id comes twice
        return Likeness.CERTAIN if titled else Likeness.LIKELY
    return Likeness.POSSIBLE


def read(source: Source) -> Tracks:
    source.refuse_over(MAX_LINES, "lines", source.utf8.count(b"\n"))
    moves: defaultdict[str, list[Waypoint]] = defaultdict(list)
    for line, fields in source.lines():
        if not moves and _HEADER.fullmatch(" ".join(fields)):
            continue
        try:
            if len(fields) != 4 or not values.is_whole(fields[0]):
                raise ValueError("expected a node's number, a time, x and y")
            moves[values.node_name(fields[0])].append(waypoints.waypoint(fields[1:]))
        except ValueError as error:
            raise source.error(line, error) from None
    enters_s = {node: min(move[0] for move in own) for node, own in moves.items()}
    paths = ((node, _jumps(moves.pop(node))) for node in list(moves))
    tracks = waypoints.tracks(source, paths, enters_s, of_cooja=True)
    if tracks.end_s:
        source.note(
            f"nodes jump from place to place, as in Cooja; after {tracks.end_s:g} s they stay "
            "where they are, while Cooja would start the file over"
        )
    return tracks


def _is_move(fields: list[str]) -> bool:
    return len(fields) == 4 and values.is_whole(fields[0]) and values.is_number(fields[1])


def _jumps(moves: list[Waypoint]) -> Iterator[Waypoint]:
    moves.sort(key=lambda move: move[0])
    yield moves[0]
    for before, move in pairwise(moves):
        yield move[0], *before[1:]
        yield move
