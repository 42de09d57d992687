"""Powers, noise and reach in the air's own unit, in which a gain is 1 at distance 1."""

import math
from dataclasses import dataclass

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.path_loss import first_metre_db, gains_in_metres
from channel_emulator.slotted.settings import ChannelSettings, RadioSettings


@dataclass(frozen=True, eq=False)
class Budget:
    exponent: float
    noise: float
    reach: float
    """The distance within which a link of the usual power is a neighbour."""
    unit_dbm: float | None = None
    """The power that a gain of 1 stands for, if the scenario has a radio."""
    powers: Floats | None = None
    """Each link's transmit power, as a share of the usual one."""
    channels: Indices | None = None
    frequency_mhz: float | None = None
    """With a radio, where lengths are metres."""

    @classmethod
    def of(cls, layout: Layout, channel: ChannelSettings, radio: RadioSettings | None) -> "Budget":
        exponent = channel.path_loss_exponent
        if radio is None:
            return cls(exponent, channel.noise, channel.close_in_radius)
        unit_dbm = radio.tx_power_dbm - first_metre_db(radio.frequency_mhz)
        powers = None
        if layout.powers_dbm is not None:
            powers = 10 ** (np.nan_to_num(layout.powers_dbm - radio.tx_power_dbm) / 10)
        return cls(
            exponent,
            noise=10 ** ((radio.noise_dbm - unit_dbm) / 10),
            reach=10 ** min((unit_dbm - radio.neighbour_dbm) / (10 * exponent), 30),
            unit_dbm=unit_dbm,
            powers=powers,
            channels=layout.channels,
            frequency_mhz=radio.frequency_mhz,
        )

    def path_gains(self, distances: Floats) -> Floats:
        """Without shadowing."""
        if self.frequency_mhz is None:
            return distances**-self.exponent
        return gains_in_metres(distances, self.exponent, self.frequency_mhz)

    def by_exponent(self, distances: Floats) -> Floats:
        """The distances at which the exponent alone gives the same loss, as agents assume."""
        if self.frequency_mhz is None:
            return distances
        within_a_metre = self.path_gains(np.minimum(distances, 1)) ** (-1 / self.exponent)
        return np.where(distances < 1, within_a_metre, distances)

    def gain_of(self, dbm: float) -> float:
        return float(10 ** ((dbm - (self.unit_dbm or 0)) / 10))

    def decibels(self, gains: Floats) -> Floats:
        """In dBm with a radio, and otherwise against the power at distance 1."""
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(gains) + (self.unit_dbm or 0))

    def decibels_of(self, gain: float) -> float:
        """With the C library's logarithm, like the kernel. numpy's varies with the processor."""
        return 10 * math.log10(gain) + (self.unit_dbm or 0) if gain else -math.inf
