"""ns-2 movement scripts. They are Tcl, but are only ever matched against patterns, never run."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from air_interface.wording import counted
from channel_emulator.site.motion import Tracks
from spatial_csma.site_files.motion import waypoints
from spatial_csma.site_files.motion.waypoints import Waypoint
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError

_NODE = r"\\?\$node_?\(([\w.-]{1,200})\)"
_SIGN = re.compile(rf"(?:\$ns_? at \S+ \W ?)?{_NODE} (?:set [XYZ]_|setdest) |set god_ ")
_TIMED = re.compile(r'\$ns_? at (\S+) ["{](.*)["}]')
_COMMAND = re.compile(rf"{_NODE} (.+)")
_NO_MOTION = re.compile(r"(?:start|stop|reset|on|off|random-motion 0|(?:color|label|shape) .*)")
_AXES = ("X_", "Y_", "Z_")
_MAX_SPEED = 3e8
_UNTIMED = -1.0  # these commands run before the clock starts


class _Command(NamedTuple):
    time_s: float
    line: int
    axis: int | None
    """The axis that `set` changes, or None for `setdest`."""
    numbers: tuple[float, ...]


def recognises(source: Source) -> bool:
    return any(_SIGN.match(" ".join(fields)) for fields in source.first_lines)


def read(source: Source) -> Tracks:
    commands: defaultdict[str, list[_Command]] = defaultdict(list)
    skipped = []
    for fields in source.lines():
        text = " ".join(fields).rstrip("; ")
        if not text or "god_" in text:
            continue
        timed = _TIMED.fullmatch(text)
        found = _COMMAND.fullmatch(timed[2].strip("; ") if timed else text)
        if found and _NO_MOTION.fullmatch(found[2]):
            skipped.append(source.line)
            continue
        if not found or not (command := _command(found[2].split())):
            raise RowError(
                f"{values.shown(text)} is neither '$node_(i) set X_ x' nor "
                "'$ns_ at t \"$node_(i) setdest x y speed\"'; the file is read, not run"
            )
        time_s = values.seconds(timed[1]) if timed else _UNTIMED
        commands[values.node_name(found[1])].append(_Command(time_s, source.line, *command))
    if skipped:
        source.warn(
            f"ignored {counted(len(skipped), 'command')} with no motion, from line {skipped[0]} on"
        )
    paths = {node: _path(source, node, sorted(own)) for node, own in commands.items()}
    enters_s = {node: _entry_s(sorted(own), paths[node][0]) for node, own in commands.items()}
    return waypoints.tracks(source, paths.items(), enters_s)


def _entry_s(commands: list[_Command], start: Waypoint) -> float:
    """SUMO places a car before the clock starts, and brings it in with a move to that place."""
    placed = [command for command in commands if command.time_s == _UNTIMED]
    if not placed:
        return commands[0].time_s
    first = next(iter(commands[len(placed) :]), None)
    if first and first.axis is None and first.numbers[:-1] == start[1 : len(first.numbers)]:
        return first.time_s
    return 0.0


def _command(words: list[str]) -> tuple[int | None, tuple[float, ...]] | None:
    match words:
        case ["set", axis, value] if axis in _AXES:
            return _AXES.index(axis), (waypoints.coordinate(value),)
        case ["setdest", *place, speed] if len(place) in (2, 3):  # BonnMotion adds z in 3-D
            goal = map(waypoints.coordinate, place)
            return None, (*goal, values.number(speed, "the speed", 0, _MAX_SPEED))
    return None


def _path(source: Source, node: str, commands: list[_Command]) -> list[Waypoint]:
    """Each command starts from where the node is, and ends the move that is under way."""
    path = [_start(source, node, commands)]
    has_height = any(command.axis == 2 for command in commands)
    for command in commands:
        time_s = max(command.time_s, 0)
        here = list(_stop(path, time_s))
        if command.axis is not None:
            here[command.axis] = command.numbers[0]
            path.append((time_s, here[0], here[1], here[2]))
            continue
        *goal, speed = command.numbers
        if len(goal) == 3 and not has_height:  # BonnMotion's DisasterArea: x, y, speed, status
            raise source.error(
                command.line,
                f"setdest has four numbers, but node {node} has no 'set Z_'; "
                "add one if they are x, y, z and speed, and otherwise remove the last",
            )
        x, y, z = [*goal, here[2]][:3]
        distance = math.hypot(x - here[0], y - here[1], z - here[2])
        if speed and distance:
            part = min(1, speed * values.MAX_SECONDS / distance)  # a crawl must end at some time
            if part < 1:
                x, y, z = _between(here, (x, y, z), part)
            path.append((time_s + distance * part / speed, x, y, z))
    return path


def _between(origin: Sequence[float], goal: Sequence[float], part: float) -> list[float]:
    return [here + (there - here) * part for here, there in zip(origin, goal, strict=True)]


def _start(source: Source, node: str, commands: list[_Command]) -> Waypoint:
    """A node that is first placed at some time waits at that place until then."""
    start = {2: 0.0}
    for _, together in groupby(commands, lambda command: max(command.time_s, 0)):
        group = list(together)
        start |= {one.axis: one.numbers[0] for one in group if one.axis is not None}
        if len(start) == len(_AXES):
            return 0.0, start[0], start[1], start[2]
        if any(one.axis is None for one in group):
            break
    raise source.error(
        commands[0].line, f"node {node} has no start; give it one with 'set X_' and 'set Y_'"
    )


def _stop(path: list[Waypoint], time_s: float) -> tuple[float, float, float]:
    """End the path at this time, and return where that is."""
    end_s, x, y, z = path[-1]
    if end_s > time_s:
        path.pop()
        begin_s, *origin = path[-1]
        part = (time_s - begin_s) / (end_s - begin_s)
        x, y, z = _between(origin, (x, y, z), part)
    if path[-1] != (time_s, x, y, z):
        path.append((time_s, x, y, z))
    return x, y, z
