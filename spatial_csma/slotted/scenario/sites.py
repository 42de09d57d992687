"""From a scenario's keys to its links and its kind of site."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Layout
from channel_emulator.slotted.settings import RadioSettings
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.budget import Budget
from channel_emulator.slotted.site.measured import MeasuredSite
from channel_emulator.slotted.site.moving import MovingSite
from channel_emulator.slotted.site.path_loss import PathLossSite
from channel_emulator.slotted.site.torus import TorusSite
from spatial_csma.scenario import random_layouts
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.loading import BUILT_IN_FOLDER
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.site_files import parsing
from spatial_csma.site_files.layout_file import LayoutFile, lists_ratios, read_layout
from spatial_csma.site_files.stored import SiteFile, read_site_file
from spatial_csma.slotted.scenario import measured_links, moving_links
from spatial_csma.slotted.scenario.schema import LAYOUT_SOURCES, LinkSettings

_MAX_RADIO_LINKS = 10_000  # neighbours are found by trying every pair


class Place(NamedTuple):
    """Where a run takes place."""

    settings: LinkSettings
    """With what the site implies filled in."""
    layout: Layout
    site: Site
    given: LayoutFile | None
    """The layout to store, unless the motion file is all that it takes."""
    files: Mapping[str, SiteFile]
    """By scenario key."""
    enters_s: Mapping[int, float] = MappingProxyType({})


def place_of(settings: LinkSettings, notes: list[str]) -> Place:
    if settings.layout.wrap and (settings.channel.measurements or settings.layout.mobility):
        raise InputError("layout.wrap is for a map that stands still, with no measurements")
    if settings.channel.measurements:
        return _measured(settings, settings.channel.measurements, notes)
    if settings.layout.mobility not in (None, RANDOM_WAYPOINT):
        return _on_tracks(settings, str(settings.layout.mobility), notes)
    given = _chosen_layout(settings, notes) or read_layout(BUILT_IN_FOLDER / "paper.csv", notes)
    layout = given.layout
    if layout.positions is None:
        if lists_ratios(Path(path := str(settings.layout.file))):
            raise measured_links.ratios_alone(path)
        raise InputError(
            f"{settings.layout.file} names nodes and has no positions; say where they are with "
            "channel.measurements or a layout.mobility file"
        )
    arguments = layout, _budget(settings, layout), settings.channel, settings.seed
    if settings.layout.wrap:
        return Place(settings, layout, TorusSite(*arguments, _side(settings, layout)), given, {})
    if not settings.layout.mobility:
        return Place(settings, layout, PathLossSite(*arguments), given, {})
    motion = moving_links.wandering(layout, settings.layout, settings.seed)
    return Place(settings, layout, MovingSite(*arguments, motion), given, {})


def _side(settings: LinkSettings, layout: Layout) -> float:
    keys = settings.layout
    if keys.links or keys.side:
        return keys.side or random_layouts.side_for(len(layout.ids), keys.density)
    if keys.wrap is True:
        raise InputError(
            "layout.wrap = true needs layout.links or layout.side; for a file, give its side"
        )
    assert layout.positions is not None
    outside = ((layout.positions[:, :2] < 0) | (layout.positions[:, :2] >= keys.wrap)).any(axis=1)
    if outside.any():
        raise InputError(
            f"layout.wrap = {keys.wrap:g}: link {quoted(layout.ids[outside.argmax()])} lies "
            "outside that square, which starts at 0, 0"
        )
    return keys.wrap


def _measured(settings: LinkSettings, path: str, notes: list[str]) -> Place:
    if settings.layout.mobility:
        raise InputError("channel.measurements and layout.mobility each decide the gains; keep one")
    table, file = read_site_file(path, "measurements", parsing.parse_measurements, notes)
    if not table.has_levels:
        raise measured_links.ratios_alone(path)
    channel = with_defaults(settings.channel, {"knowledge": "gains"})
    if channel.knowledge == "distances":
        raise InputError(
            "a measured site has no distances to know; use channel.knowledge = 'gains'"
        )
    stated = {} if table.noise_dbm is None else {"noise_dbm": table.noise_dbm}
    radio = with_defaults(settings.radio or RadioSettings(), stated)
    settings = with_tables(settings, channel=channel, radio=radio)
    given = _chosen_layout(settings, notes) or LayoutFile(
        measured_links.pair_up(table, notes), None
    )
    layout = given.layout
    measured_links.check_links(layout, table)
    if channel.measured_at_dbm and not table.is_rssi and table.ratios is None:
        notes.append(
            f"channel.measured_at_dbm has no effect: {path} holds gains, not levels in dBm"
        )
    site = MeasuredSite(layout, _budget(settings, layout), table, channel, radio)
    if channel.follow_time and site.is_static:
        notes.append(
            f"channel.follow_time has no effect: these links' levels in {path} never change"
        )
    return Place(settings, layout, site, given, {"channel.measurements": file})


def _on_tracks(settings: LinkSettings, path: str, notes: list[str]) -> Place:
    tracks, file = read_site_file(path, "mobility", parsing.parse_motion, notes)
    given = _chosen_layout(settings, notes)
    layout, motion = moving_links.on_tracks(given and given.layout, tracks, notes)
    if settings.layout.scale and settings.layout.file:
        notes.append(f"layout.scale is for layout.file alone; {path} is read in metres")
    site = MovingSite(layout, _budget(settings, layout), settings.channel, settings.seed, motion)
    return Place(settings, layout, site, given, {"layout.mobility": file}, motion.enters_s)


def _budget(settings: LinkSettings, layout: Layout) -> Budget:
    if settings.radio and len(layout.ids) > _MAX_RADIO_LINKS:
        raise InputError(
            f"[radio] takes at most {_MAX_RADIO_LINKS:,} links, not {len(layout.ids):,}"
        )
    for title, column in (("tx_power_dbm", layout.powers_dbm), ("channel", layout.channels)):
        if not settings.radio and column is not None and len(np.unique(column)) > 1:
            raise InputError(
                f"{settings.layout.file}: the column {title} needs a [radio] table, with which "
                "lengths are metres; set radio.preset, or delete the column"
            )
    return Budget.of(layout, settings.channel, settings.radio)


def _chosen_layout(settings: LinkSettings, notes: list[str]) -> LayoutFile | None:
    layout = settings.layout
    chosen = [f"layout.{key}" for key in LAYOUT_SOURCES if getattr(layout, key) is not None]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} each choose a layout; keep one")
    if layout.scale and not layout.file:
        notes.append("layout.scale has no effect: it needs layout.file")
    seed = settings.seed if layout.seed is None else layout.seed
    if layout.links is not None:
        return LayoutFile(random_layouts.by_count(layout.links, layout.density, seed), None)
    if layout.side is not None:
        return LayoutFile(random_layouts.poisson(layout.side, layout.density, seed), None)
    if not layout.file:
        return None
    return read_layout(Path(layout.file), notes, coincident=layout.coincident, scale=layout.scale)
