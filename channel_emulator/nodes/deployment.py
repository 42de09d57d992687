"""The radios on their site, and the mean power at which each one's frames arrive at the others."""

import math
from array import array
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from air_interface import streams
from air_interface.nodes.messages import Transceiver
from channel_emulator.geometry import Floats, Indices
from channel_emulator.nodes.phy import Phy, milliwatts, phy_of
from channel_emulator.nodes.settings import ChannelSettings, RadioSettings
from channel_emulator.site.conditions import Conditions, threshold_mw
from channel_emulator.site.measured import ratios_at
from channel_emulator.site.path_loss import first_metre_db, gain_over
from channel_emulator.site.paths import Paths
from channel_emulator.world import World

_MOST_CELLS_KEPT = 30_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Deployment(World):
    """The physical part of a `NodeWorld`, which is all that the medium and the faults need."""

    paths: Paths
    radio: RadioSettings
    channel: ChannelSettings
    powers_dbm: Sequence[float]
    channels: Sequence[int]
    """The channel on which each radio starts."""

    @cached_property
    def phy(self) -> Phy:
        return phy_of(self.radio, self.channel)

    @property
    def transceiver(self) -> Transceiver:
        return self.phy.transceiver

    @property
    def first_metre_db(self) -> float:
        return first_metre_db(self.radio.frequency_mhz)

    @cached_property
    def _usual_conditions(self) -> Conditions:
        radio = self.radio
        return Conditions(milliwatts(radio.noise_dbm), threshold_mw(radio.sensitivity_dbm))

    def conditions(self, time_s: float) -> Conditions:
        return self.paths.conditions(time_s) or self._usual_conditions

    def arriving(
        self, sender: int, hearers: Indices, channel: int, power_dbm: float, time_s: float
    ) -> tuple[Floats, Floats | None]:
        """The mean received power at each hearer in milliwatts, and the PDRs if measured."""
        pairs = np.full(len(hearers), sender), hearers, channel, time_s
        mw = self.paths.gains(*pairs) * (milliwatts(-self.first_metre_db) * milliwatts(power_dbm))
        mw[hearers == sender] = 0
        conditions = self.conditions(time_s)
        if conditions.limits_mw:
            mw = np.where(mw > 0, mw.clip(*conditions.limits_mw), 0.0)
        if (ratios := self.paths.ratios(*pairs)) is None:
            return mw, None
        boost = milliwatts(power_dbm - self.channel.measured_at_dbm)
        return mw, ratios_at(ratios, mw / boost / conditions.sensitivity_mw, boost)

    def mw_from(
        self, position: Sequence[float], power_dbm: float, node: int, time_s: float
    ) -> float:
        """The power at a node from a place on the map. It always goes by path loss."""
        positions = self.paths.positions_at(time_s)
        assert positions is not None
        metres = math.dist(positions[node], [*position, 0.0][:3])
        gain = gain_over(metres, self.channel.path_loss_exponent, self.radio.frequency_mhz)
        return gain * milliwatts(power_dbm - self.first_metre_db)

    def keys(self, stream: int) -> list[int]:
        return [streams.link_key(self.seed, stream, node) for node in range(len(self.ids))]


class Reach:
    """The mean power of one sender at every node, on one channel and at one transmit power."""

    def __init__(
        self, mw: Floats, ratios: Floats | None, conditions: Conditions, best_fading: float
    ) -> None:
        self.mw = array("d", mw.tobytes())  # faster to index than numpy's arrays
        self.ratios = None if ratios is None else array("d", ratios.tobytes())
        """The PDR at every node with no interference, if the site has measured it."""
        self.noise, self.sensitivity = conditions.noise_mw, conditions.sensitivity_mw
        self.interferes, self.leniency = conditions.interferes, conditions.leniency
        self.byte_survival = conditions.byte_survival
        self.faintest = self.sensitivity / best_fading if ratios is None else 0.0
        """No frame is audible where its mean power is below this."""

    @cached_property
    def hearers(self) -> frozenset[int]:
        """The nodes that could lock on to the sender's frames under the best fading."""
        if self.ratios is None:
            return frozenset(np.flatnonzero(np.frombuffer(self.mw) >= self.faintest).tolist())
        return frozenset(np.flatnonzero(self.ratios).tolist())

    @cached_property
    def at_hearers(self) -> tuple[Indices, Floats]:
        """The hearers' numbers, and the mean power at each."""
        nodes = np.array(sorted(self.hearers), np.intp)
        return nodes, np.frombuffer(self.mw)[nodes]


class Coverage:
    """Keeps each sender's `Reach` until the site changes."""

    def __init__(self, world: Deployment, best_fading: float) -> None:
        self._paths = world.paths
        self._arriving, self._conditions = world.arriving, world.conditions
        self._best_fading = best_fading
        self._everyone = np.arange(len(world.ids))
        self._known: dict[tuple[int, int, float], tuple[Hashable, Reach]] = {}

    def reach(self, sender: int, channel: int, power_dbm: float, time: int) -> Reach:
        epoch = self._paths.epoch(time / 1e6) if self._paths.changes_until_s else None
        key = sender, channel if self._paths.varies_by_channel else 0, power_dbm
        known = self._known.get(key)
        if known is None or known[0] != epoch:
            if len(self._known) * len(self._everyone) > _MOST_CELLS_KEPT:
                self._known.clear()
            mw, ratios = self._arriving(sender, self._everyone, channel, power_dbm, time / 1e6)
            reach = Reach(mw, ratios, self._conditions(time / 1e6), self._best_fading)
            known = self._known[key] = epoch, reach
        return known[1]
