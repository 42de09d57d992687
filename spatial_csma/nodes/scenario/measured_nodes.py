"""The nodes of a measured site, and what its file cannot tell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Floats
from channel_emulator.site.measured import MeasuredPaths
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements
from spatial_csma.nodes.scenario.schema import NodeSettings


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


def doubts(table: Measurements, settings: NodeSettings, path: str) -> Iterator[str]:
    channel, radio = settings.channel, settings.radio
    measured = np.unique(table.channels).tolist()
    if ANY_CHANNEL not in measured and radio.channel not in measured:
        yield (
            f"{path} has nothing on radio.channel = {radio.channel}, so no frame arrives there; "
            f"it has the channels {', '.join(map(str, measured))}"
        )
    if channel.measured_at_dbm and not table.is_rssi and table.ratios is None:
        yield f"channel.measured_at_dbm has no effect: {path} holds gains, not levels in dBm"
    if table.ratios is None:
        return
    if not table.has_levels:
        yield (
            f"{path} has delivery ratios and no levels, so every link arrives at "
            f"channel.level_dbm = {channel.level_dbm:g}, for collisions and for a busy channel"
        )
    if channel.fading != "none":
        yield f"the ratios of {path} have its fading in them; channel.fading changes only levels"
