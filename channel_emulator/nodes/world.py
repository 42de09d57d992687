"""Everything that decides a run of nodes, as the emulator needs it. Nodes go by number."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from air_interface import streams
from air_interface.fields import Setting
from air_interface.nodes.messages import NODES, Transceiver
from channel_emulator.geometry import Floats, Indices
from channel_emulator.nodes.decoding import milliwatts
from channel_emulator.nodes.phy import Phy, phy_of
from channel_emulator.nodes.settings import ChannelSettings, RadioSettings, TrafficSettings
from channel_emulator.site.delivery import ratios_at
from channel_emulator.site.path_loss import first_metre_db, gain_over
from channel_emulator.site.paths import Paths
from channel_emulator.world import World

if TYPE_CHECKING:
    from channel_emulator.nodes.faults.base import NodeFault

MAX_NODES = 5000


class Program(NamedTuple):
    """What a node's agent is told to run. The emulator never looks inside."""

    mac: dict[str, Setting]
    routing: dict[str, Setting]
    routes: tuple[tuple[int, int], ...] = ()


class TypedLine(NamedTuple):
    time: int
    node: int
    line: str
    after_each_boot: bool = False
    """Then `time` counts from the boot."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeWorld(World):
    noun = "node"

    duration_us: int
    warm_up_us: int = 0
    paths: Paths
    radio: RadioSettings
    channel: ChannelSettings
    traffic: TrafficSettings
    programs: Sequence[Program]
    powers_dbm: Sequence[float]
    channels: Sequence[int]
    """Where each radio starts."""
    destinations: Sequence[int | None]
    intervals_s: Sequence[float]
    sink: int | None = None
    drift_ppm: float = 0.0
    faults: Sequence["NodeFault"] = ()
    arrivals: Sequence[tuple[int, int, int]] | None = None
    """In place of the traffic model: each packet's time, origin and destination, by time."""
    typed: Sequence[TypedLine] = ()
    """Lines of one time are typed in this order."""

    @property
    def needed_features(self) -> Mapping[str, str]:
        return {NODES: "this is a run of nodes, not of links"}

    @cached_property
    def phy(self) -> Phy:
        return phy_of(self.radio, self.channel)

    @property
    def transceiver(self) -> Transceiver:
        return self.phy.transceiver

    @property
    def first_metre_db(self) -> float:
        return first_metre_db(self.radio.frequency_mhz)

    @property
    def sensitivity_mw(self) -> float:
        """A level that equals the limit in dB must not fall below it as a power."""
        return milliwatts(self.radio.sensitivity_dbm) * (1 - 1e-9)

    def arriving(
        self, sender: int, hearers: Indices, channel: int, power_dbm: float, time_s: float
    ) -> tuple[Floats, Floats | None]:
        """The mean milliwatts at each hearer, and the share of lone frames if the site has it."""
        pairs = np.full(len(hearers), sender), hearers, channel, time_s
        mw = self.paths.gains(*pairs) * (milliwatts(-self.first_metre_db) * milliwatts(power_dbm))
        mw[hearers == sender] = 0
        if (ratios := self.paths.ratios(*pairs)) is None:
            return mw, None
        boost = milliwatts(power_dbm - self.channel.measured_at_dbm)
        return mw, ratios_at(ratios, mw / boost / self.sensitivity_mw, boost)

    def mw_from(
        self, position: Sequence[float], power_dbm: float, node: int, time_s: float
    ) -> float:
        """What arrives by path loss from a place on the map, whatever gives the nodes' paths."""
        positions = self.paths.positions_at(time_s)
        assert positions is not None
        metres = math.dist(positions[node], [*position, 0.0][:3])
        gain = gain_over(metres, self.channel.path_loss_exponent, self.radio.frequency_mhz)
        return gain * milliwatts(power_dbm - self.first_metre_db)

    def keys(self, stream: int) -> list[int]:
        return [streams.link_key(self.seed, stream, node) for node in range(len(self.ids))]
