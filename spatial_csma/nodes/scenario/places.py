"""From a scenario's keys to its nodes and its kind of site."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Floats, Layout
from channel_emulator.nodes.settings import microseconds
from channel_emulator.nodes.world import MAX_NODES
from channel_emulator.site.measured import offset_of
from channel_emulator.site.measurements import ANY_CHANNEL
from channel_emulator.site.medium import Connection, MediumPaths, goes_by_distance
from channel_emulator.site.moved import MovablePaths
from channel_emulator.site.movers import Movers
from channel_emulator.site.paths import Paths
from spatial_csma.nodes.scenario import measured_nodes, moving_nodes
from spatial_csma.nodes.scenario.schema import Move, NodeSettings
from spatial_csma.scenario import random_layouts
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.radio_presets import RADIOS
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.site_files import parsing
from spatial_csma.site_files.arrivals import TimedArrival, parse_timed_arrivals
from spatial_csma.site_files.media import resolved
from spatial_csma.site_files.medium_file import read_medium
from spatial_csma.site_files.node_file import NodeFile, read_node_file
from spatial_csma.site_files.stored import SiteFile, read_site_file
from spatial_csma.site_files.tables.values import in_natural_order

NODES_FILE, MEDIUM_FILE = "nodes.csv", "medium.json"
_KEYS_OF_PATH_LOSS = {"path_loss_exponent", "shadowing_db"}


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
    channels: Collection[int] = (ANY_CHANNEL,)
    """Those on which the site has paths."""
    has_distances: bool = True
    """Whether any path changes as its nodes move."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    def number_of(self, name: str | int, key: str) -> int:
        if (node := self.numbers.get(str(name))) is None:
            hint = suggest(str(name), self.ids)
            raise InputError(f"{key}: there is no node {quoted(str(name))}; {hint}")
        return node

    def move(self, move: Move, key: str) -> None:
        if not isinstance(self.paths, MovablePaths) or not self.has_distances:
            raise InputError(
                f"{key}: this site's gains were measured or are fixed, so nodes cannot be moved"
            )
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
    if given and (spread_s := given.cooja.boot_spread_s) is not None:
        settings = with_tables(
            settings, nodes=with_defaults(settings.nodes, {"boot_spread_s": spread_s})
        )
    if given and given.cooja.motion_file and not settings.channel.measurements:
        settings = _with_motion_of(given.cooja.motion_file, settings)
    if path := settings.channel.measurements:
        place = _measured(settings, given, path, notes)
    else:
        place = _on_a_map(settings, given, notes)
    place = replace(place, settings=measured_nodes.on_a_channel_of(place.channels, place.settings))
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


def _with_motion_of(path: Path, settings: NodeSettings) -> NodeSettings:
    if settings.layout.mobility:
        return settings
    moves = f"{settings.nodes.file} moves its motes by {path}"
    if not os.path.isfile(path):  # noqa: PTH113 (it takes any text)
        raise InputError(
            f"{moves}, which is no file; name it with layout.mobility, or remove that plugin"
        )
    if settings.layout.scale not in (None, 1):
        raise InputError(f"{moves}, which layout.scale cannot convert; leave the scale out")
    return with_tables(settings, layout=settings.layout.model_copy(update={"mobility": str(path)}))


def _check_count(ids: Sequence[str], path: str) -> None:
    if len(ids) > MAX_NODES:
        raise InputError(f"{path} has {len(ids):,} nodes; the limit is {MAX_NODES:,}")


def _on_a_map(settings: NodeSettings, given: NodeFile | None, notes: list[str]) -> Place:
    keys, channel, frequency_mhz = settings.layout, settings.channel, settings.radio.frequency_mhz
    files: dict[str, SiteFile] = {}
    enters_s: Mapping[str, float] = {}
    places: Floats | Movers | None
    if keys.mobility and keys.mobility != RANDOM_WAYPOINT:
        tracks, files["layout.mobility"] = read_site_file(
            keys.mobility, "mobility", parsing.parse_motion, notes
        )
        layout = given.layout if given else Layout(tuple(in_natural_order(tracks.nodes)), None)
        _check_count(layout.ids, keys.mobility)
        places = moving_nodes.tracks_of(layout, tracks, notes)
        enters_s = places.enters_s
    elif given is None:
        raise InputError(
            "[nodes] needs a file or a count, or else channel.measurements or layout.mobility"
        )
    else:
        layout, places = given.layout, given.layout.positions
        if keys.mobility and places is not None:
            places = random_layouts.wandering(places, places, keys, settings.seed)
    source, medium = _medium_of(settings, layout.ids, notes)
    has_distances = medium is None or goes_by_distance(medium)
    if places is None and has_distances:
        raise InputError(
            f"{settings.nodes.file} has no positions; add them, as the columns x and y of a table, "
            "or say where the nodes are with channel.measurements or a layout.mobility file"
        )
    if medium is None:
        assert places is not None
        paths = MovablePaths(places, channel, settings.seed, frequency_mhz)
        if given and (ranges := given.columns.get("radio_range")):
            paths.ranges = np.array([np.inf if each is None else each for each in ranges])
        return Place(settings, layout.ids, paths, given, files, enters_s)
    channel = with_defaults(channel, {"medium": source, "fading": "none"})
    files["channel.medium"] = SiteFile(MEDIUM_FILE, resolved.encoded(medium))
    return Place(
        with_tables(settings, channel=channel),
        layout.ids,
        MediumPaths(places, channel, frequency_mhz, layout.ids, medium),
        given,
        files,
        enters_s,
        channels={each.channel for each in medium} or {ANY_CHANNEL},
        has_distances=has_distances,
    )


def _medium_of(
    settings: NodeSettings, ids: Sequence[str], notes: list[str]
) -> tuple[str | None, list[Connection] | None]:
    """With the file that has it."""
    channel, own = settings.channel, settings.nodes.file
    path = channel.medium or (None if channel.model_fields_set & _KEYS_OF_PATH_LOSS else own)
    scale = settings.layout.scale if path == own else None
    medium = read_medium(path, notes, scale or 1) if path else None
    if channel.medium and medium is None:
        raise InputError(f"channel.medium: {path} is no Cooja or TSCH-Sim file with a radio medium")
    named = {
        name for each in medium or () for name in (*(each.senders or ()), *(each.hearers or ()))
    }
    if named and named.isdisjoint(ids):
        raise InputError(f"{path} connects none of these nodes; it has {quoted(min(named))}")
    return path, medium


def _measured(settings: NodeSettings, given: NodeFile | None, path: str, notes: list[str]) -> Place:
    if settings.layout.mobility or settings.channel.medium:
        other = "layout.mobility" if settings.layout.mobility else "channel.medium"
        raise InputError(f"channel.measurements and {other} each decide the gains; keep one")
    table, file = read_site_file(path, "measurements", parsing.parse_measurements, notes)
    ids = given.layout.ids if given else tuple(in_natural_order(table.nodes))
    _check_count(ids, path)
    table, channel, radio = measured_nodes.among(table, ids, path), settings.channel, settings.radio
    if table.ratios is not None:
        channel = with_defaults(channel, {"fading": "none"})
    if not table.has_levels:  # the file names no power, so its ratios are those of this radio
        channel = with_defaults(channel, {"measured_at_dbm": RADIOS[radio.preset]["tx_power_dbm"]})
    if table.noise_dbm is not None:
        radio = with_defaults(radio, {"noise_dbm": table.noise_dbm})
    settings = with_tables(settings, channel=channel, radio=radio)
    offset_db = offset_of(table, channel, radio.frequency_mhz)
    level = channel.level_dbm - (0 if table.is_rssi else channel.measured_at_dbm)
    paths = measured_nodes.MappedPaths(table, offset_db, channel.follow_time, level)
    paths.positions = given.layout.positions if given else None
    notes += measured_nodes.doubts(table, settings, path)
    if channel.follow_time and not paths.changes_until_s:
        notes.append(f"channel.follow_time has no effect: nothing in {path} ever changes")
    files = {"channel.measurements": file}
    return Place(settings, ids, paths, given, files, channels=paths.channels, has_distances=False)
