"""From a scenario's keys to its nodes and its kind of site."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from channel_emulator.site.measured import MeasuredPaths, offset_of
from channel_emulator.site.path_loss import PathLossPaths
from channel_emulator.site.paths import Paths
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.scenario import random_layouts
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.site_files import parsing
from spatial_csma.site_files.layout_file import format_layout, read_layout
from spatial_csma.site_files.stored import SiteFile, read_site_file

NODES_FILE = "nodes.csv"


@dataclass(frozen=True, eq=False)
class Place:
    """Where a run takes place."""

    settings: NodeSettings
    """With what the site implies filled in."""
    ids: tuple[str, ...]
    paths: Paths
    layout: Layout | None = None
    """To store, unless the site's own files name the nodes."""
    files: Mapping[str, SiteFile] = field(default_factory=dict)
    """By scenario key."""
    columns: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)
    """By title, then by node: the cells of the file of nodes that are not empty."""
    enters_s: Mapping[str, float] = field(default_factory=dict)
    """The nodes that come late into a motion file."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    def stored(self, data: dict[str, Any]) -> Mapping[str, bytes]:
        data.setdefault("nodes", {})
        if self.layout is None:
            return {}
        data["nodes"].pop("count", None)
        data["nodes"]["file"] = NODES_FILE
        for key in ("density", "seed", "scale", "coincident"):
            data.get("layout", {}).pop(key, None)
        return {NODES_FILE: format_layout(self.layout).encode()}


def place_of(settings: NodeSettings, notes: list[str]) -> Place:
    nodes, keys = settings.nodes, settings.layout
    if nodes.file and nodes.count:
        raise InputError("nodes.file and nodes.count each choose the nodes; keep one")
    if settings.channel.measurements:
        return _measured(settings, settings.channel.measurements, notes)
    if nodes.count:
        seed = settings.seed if keys.seed is None else keys.seed
        layout = random_layouts.by_count(nodes.count, keys.density, seed)
    elif nodes.file:
        path = Path(nodes.file)
        layout = read_layout(path, notes, coincident=keys.coincident, scale=keys.scale).layout
    else:
        raise InputError("[nodes] needs a file or a count, or else measurements or a motion file")
    assert layout.positions is not None
    paths = PathLossPaths(layout.positions, settings.channel, settings.seed)
    return Place(settings, layout.ids, paths, layout)


def _measured(settings: NodeSettings, path: str, notes: list[str]) -> Place:
    table, file = read_site_file(path, "measurements", parsing.parse_measurements, notes)
    channel, radio = settings.channel, settings.radio
    if table.ratios is not None:  # they have the fading in them
        channel = with_defaults(channel, {"fading": "none"})
    if table.noise_dbm is not None:
        radio = with_defaults(radio, {"noise_dbm": table.noise_dbm})
    offset_db = offset_of(table, channel, radio.frequency_mhz)
    paths = MeasuredPaths(table, offset_db, channel.follow_time, channel.level_dbm)
    settings = with_tables(settings, channel=channel, radio=radio)
    return Place(settings, table.nodes, paths, files={"channel.measurements": file})
