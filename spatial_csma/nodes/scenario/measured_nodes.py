"""The nodes of a measured site, and what its file cannot tell."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from air_interface.errors import InputError
from air_interface.nodes.calls import MAX_CHANNEL
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Floats
from channel_emulator.nodes.world import Program
from channel_emulator.site.measured import MeasuredPaths
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements
from node_agent.nodes.macs import MACS
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.scenario.implied import with_defaults, with_tables


class MappedPaths(MeasuredPaths):
    """The positions are for maps and jammers. Gains are still the measured ones."""

    positions: Floats | None = None

    def positions_at(self, time_s: float) -> Floats | None:
        return self.positions


def among(table: Measurements, ids: tuple[str, ...], path: str) -> Measurements:
    """The rows between these nodes, numbered in this order."""
    numbers = np.full(len(table.nodes), -1)
    for node, name in enumerate(ids):
        if name not in table.numbers:
            raise InputError(f"{path} has no node {quoted(name)}; {suggest(name, table.nodes)}")
        numbers[table.numbers[name]] = node
    if ids == table.nodes:
        return table
    table = table.only((numbers[table.sources] >= 0) & (numbers[table.targets] >= 0))
    if not len(table.sources):
        raise InputError(f"{path} has no row between two nodes of nodes.file")
    return replace(table, nodes=ids, sources=numbers[table.sources], targets=numbers[table.targets])


def on_a_channel_of(channels: Collection[int], settings: NodeSettings) -> NodeSettings:
    """Unless the user chose one. `channels` are those on which the site has paths."""
    if ANY_CHANNEL in channels or settings.radio.channel in channels:
        return settings
    usable = min((each for each in channels if each <= MAX_CHANNEL), default=settings.radio.channel)
    return with_tables(settings, radio=with_defaults(settings.radio, {"channel": usable}))


def hopping_over(channels: Collection[int], program: Program) -> Program:
    """A built-in MAC that hops by default over all channels keeps to those that have paths."""
    built_in = MACS.get(str(program.mac["policy"]))
    usual = built_in.defaults.get("channels") if built_in else None
    if not usual or ANY_CHANNEL in channels or program.mac["channels"] != usual:
        return program
    kept = tuple(each for each in usual if each in channels)
    return program._replace(mac=program.mac | {"channels": kept}) if kept else program


def doubts(table: Measurements, settings: NodeSettings, path: str) -> Iterator[str]:
    channel = settings.channel
    if channel.measured_at_dbm and not table.is_rssi and table.ratios is None:
        yield f"channel.measured_at_dbm has no effect: {path} holds gains, not levels in dBm"
    if not table.has_levels:
        yield (
            f"{path} has delivery ratios and no levels, so every link arrives at "
            f"channel.level_dbm = {channel.level_dbm:g}, for collisions and for a busy channel"
        )
