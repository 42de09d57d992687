"""From a scenario's keys to its nodes and its kind of site."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Layout
from channel_emulator.nodes.settings import microseconds
from channel_emulator.nodes.world import MAX_NODES
from channel_emulator.site.measured import offset_of
from channel_emulator.site.moved import MovablePaths
from channel_emulator.site.movers import Movers
from channel_emulator.site.paths import Paths
from spatial_csma.nodes.scenario import measured_nodes, moving_nodes
from spatial_csma.nodes.scenario.schema import Move, NodeSettings
from spatial_csma.scenario import random_layouts
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.site_files import parsing
from spatial_csma.site_files.arrivals import TimedArrival, parse_timed_arrivals
from spatial_csma.site_files.node_file import NodeFile, read_node_file
from spatial_csma.site_files.stored import SiteFile, read_site_file
from spatial_csma.site_files.tables.values import in_natural_order

NODES_FILE = "nodes.csv"


@dataclass(frozen=True, eq=False)
class Place:
    """Where a run takes place."""

    settings: NodeSettings
    """With what the site implies filled in."""
    ids: tuple[str, ...]
    paths: Paths
    given: NodeFile | None
    """To store, unless the site's own file names the nodes."""
    files: Mapping[str, SiteFile] = field(default_factory=dict)
    """By scenario key."""
    enters_s: Mapping[str, float] = field(default_factory=dict)
    """The nodes that come late into a motion file."""
    listed: Sequence[TimedArrival] | None = None

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    def number_of(self, name: str | int, key: str) -> int:
        if (node := self.numbers.get(str(name))) is None:
            hint = suggest(str(name), self.ids)
            raise InputError(f"{key}: there is no node {quoted(str(name))}; {hint}")
        return node

    def move(self, move: Move, key: str) -> None:
        if not isinstance(self.paths, MovablePaths):
            raise InputError(f"{key}: this site's gains were measured, so nodes cannot be moved")
        time_s = microseconds(move.at_s) / 1e6
        self.paths.move(time_s, self.number_of(move.node, f"{key}.node"), move.position)

    def stored(self, data: dict[str, Any]) -> Mapping[str, bytes]:
        data.setdefault("nodes", {})
        if self.given is None:
            return {}
        data["nodes"].pop("count", None)
        data["nodes"]["file"] = NODES_FILE
        for key in ("density", "seed", "scale", "coincident"):
            data.get("layout", {}).pop(key, None)
        return {NODES_FILE: self.given.text().encode()}


def place_of(settings: NodeSettings, notes: list[str]) -> Place:
    given = _chosen_nodes(settings, notes)
    if given and given.cooja.motion_file and not settings.channel.measurements:
        settings = _with_motion_of(given.cooja.motion_file, settings, notes)
    mobility = settings.layout.mobility
    if path := settings.channel.measurements:
        place = _measured(settings, given, path, notes)
    elif mobility and mobility != RANDOM_WAYPOINT:
        place = _on_tracks(settings, given, mobility, notes)
    else:
        place = _on_a_map(settings, given)
    for number, move in enumerate(settings.move, 1):
        place.move(move, f"move[{number}]")
    if not settings.traffic.file:
        return place
    listed, file = read_site_file(settings.traffic.file, "arrivals", parse_timed_arrivals, notes)
    return replace(place, listed=listed, files={**place.files, "traffic.file": file})


def _chosen_nodes(settings: NodeSettings, notes: list[str]) -> NodeFile | None:
    nodes, keys = settings.nodes, settings.layout
    if nodes.file and nodes.count:
        raise InputError("nodes.file and nodes.count each choose the nodes; keep one")
    if nodes.file:
        given = read_node_file(nodes.file, notes, keys.coincident, keys.scale)
        _check_count(given.layout.ids, nodes.file)
        return given
    if not nodes.count:
        return None
    if settings.channel.measurements or keys.mobility not in (None, RANDOM_WAYPOINT):
        raise InputError(
            "nodes.count places nodes at random, and this site's file has its own; "
            "leave it out, or choose some of them with nodes.file"
        )
    seed = settings.seed if keys.seed is None else keys.seed
    return NodeFile(random_layouts.by_count(nodes.count, keys.density, seed))


def _with_motion_of(path: Path, settings: NodeSettings, notes: list[str]) -> NodeSettings:
    if settings.layout.mobility:
        return settings
    if not os.path.isfile(path):  # noqa: PTH113 (it takes any text)
        notes.append(
            f"the nodes stand still: {settings.nodes.file} moves them by {path}, which is no "
            "file; name it with layout.mobility"
        )
        return settings
    return with_tables(settings, layout=settings.layout.model_copy(update={"mobility": str(path)}))


def _check_count(ids: Sequence[str], path: str) -> None:
    if len(ids) > MAX_NODES:
        raise InputError(f"{path} has {len(ids):,} nodes; the limit is {MAX_NODES:,}")


def _on_a_map(settings: NodeSettings, given: NodeFile | None) -> Place:
    if given is None:
        raise InputError(
            "[nodes] needs a file or a count, or else channel.measurements or layout.mobility"
        )
    if (positions := given.layout.positions) is None:
        raise InputError(
            f"{settings.nodes.file} has no positions; add the columns x and y, or say where the "
            "nodes are with channel.measurements or a layout.mobility file"
        )
    movers: Movers | None = None
    if settings.layout.mobility:
        movers = random_layouts.wandering(positions, positions, settings.layout, settings.seed)
    paths = MovablePaths(movers or positions, settings.channel, settings.seed)
    return Place(settings, given.layout.ids, paths, given)


def _on_tracks(
    settings: NodeSettings, given: NodeFile | None, path: str, notes: list[str]
) -> Place:
    tracks, file = read_site_file(path, "mobility", parsing.parse_motion, notes)
    layout = given.layout if given else Layout(tuple(in_natural_order(tracks.nodes)), None)
    _check_count(layout.ids, path)
    tracks = moving_nodes.tracks_of(layout, tracks, notes)
    paths = MovablePaths(tracks, settings.channel, settings.seed)
    return Place(settings, layout.ids, paths, given, {"layout.mobility": file}, tracks.enters_s)


def _measured(settings: NodeSettings, given: NodeFile | None, path: str, notes: list[str]) -> Place:
    if settings.layout.mobility:
        raise InputError("channel.measurements and layout.mobility each decide the gains; keep one")
    table, file = read_site_file(path, "measurements", parsing.parse_measurements, notes)
    ids = given.layout.ids if given else tuple(in_natural_order(table.nodes))
    _check_count(ids, path)
    table, channel, radio = measured_nodes.among(table, ids, path), settings.channel, settings.radio
    if table.ratios is not None:
        channel = with_defaults(channel, {"fading": "none"})
    if table.noise_dbm is not None:
        radio = with_defaults(radio, {"noise_dbm": table.noise_dbm})
    settings = with_tables(settings, channel=channel, radio=radio)
    offset_db = offset_of(table, channel, radio.frequency_mhz)
    level = channel.level_dbm - (0 if table.is_rssi else radio.tx_power_dbm)
    paths = measured_nodes.MappedPaths(table, offset_db, channel.follow_time, level)
    paths.positions = given.layout.positions if given else None
    notes += measured_nodes.doubts(table, settings, path)
    if channel.follow_time and not paths.changes_until_s:
        notes.append(f"channel.follow_time has no effect: nothing in {path} ever changes")
    return Place(settings, ids, paths, given, {"channel.measurements": file})
