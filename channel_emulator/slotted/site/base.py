"""What every kind of site provides to the slotted air, and the link budget that it goes by."""

import math
from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout
from channel_emulator.site.path_loss import first_metre_db, path_gains
from channel_emulator.slotted.settings import ChannelSettings, RadioSettings
from channel_emulator.slotted.site import neighbours
from channel_emulator.slotted.site.shared_radios import SharedRadios

# These stand in for a gain of zero, and keep (own / other)^alpha within a float's range.
_LONGEST_LINK, _FURTHEST = 1e18, 1e30


class LinkBudget:
    """Powers, noise and range in the air's own unit, in which a gain is 1 at distance 1."""

    unit_dbm: float | None = None
    """The power that a gain of 1 stands for, if the scenario has a radio."""
    powers: Floats | None = None
    """Each link's transmit power, as a share of the usual one."""
    channels: Indices | None = None
    frequency_mhz: float | None = None
    """The frequency, if the scenario has a radio. Lengths are then metres."""

    def __init__(
        self, layout: Layout, channel: ChannelSettings, radio: RadioSettings | None
    ) -> None:
        self.exponent, self.noise = channel.path_loss_exponent, channel.noise
        self.reach = channel.close_in_radius
        """The distance within which a link of the usual power is a neighbour."""
        if radio:
            self.channels, self.frequency_mhz = layout.channels, radio.frequency_mhz
            self.unit_dbm = unit_dbm = radio.tx_power_dbm - first_metre_db(radio.frequency_mhz)
            self.noise = self.gain_of(radio.noise_dbm)
            self.reach = 10 ** min((unit_dbm - radio.neighbour_dbm) / (10 * self.exponent), 30)
            if layout.powers_dbm is not None:
                self.powers = 10 ** (np.nan_to_num(layout.powers_dbm - radio.tx_power_dbm) / 10)

    def path_gains(self, distances: Floats, shadowing: Floats | float = 1.0) -> Floats:
        return path_gains(distances, self.exponent, self.frequency_mhz, shadowing)

    def by_exponent(self, distances: Floats) -> Floats:
        """The distances at which the exponent alone gives the same loss, as agents assume."""
        if self.frequency_mhz is None:
            return distances
        within_a_metre = self.path_gains(np.minimum(distances, 1)) ** (-1 / self.exponent)
        return np.where(distances < 1, within_a_metre, distances)

    def gain_of(self, dbm: float) -> float:
        return float(10 ** ((dbm - (self.unit_dbm or 0)) / 10))

    def decibels(self, gains: Floats) -> Floats:
        """Gains as dBm with a radio, and otherwise as dB against the power at distance 1."""
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(gains) + (self.unit_dbm or 0))

    def decibels_of(self, gain: float) -> float:
        """Like `decibels`, with the C library's logarithm as in the kernel. numpy's varies."""
        return 10 * math.log10(gain) + (self.unit_dbm or 0) if gain else -math.inf


class Site(ABC):
    """The site at one moment, which never changes; `at` gives the others.

    Pairs are two arrays of link numbers: whose receiver, and whose transmitter.
    """

    changes_until_s = 0.0
    """When the last change comes. Zero for a static site, and infinite if there is no last."""
    torus_side: float | None = None
    """If set, the map is a square whose opposite edges meet, so that no link lies at an edge."""
    own_ratios: Floats | None = None
    """Each link's PDR with no other sender, if it is measured."""

    def __init__(self, layout: Layout, budget: LinkBudget) -> None:
        self.ids = layout.ids
        self.links = len(layout.ids)
        self.budget = budget
        self.shared = SharedRadios.of(layout)
        self.positions = layout.positions
        """One row of x, y, z for each link's transmitter, if the site has a map."""
        self.receivers = layout.positions if layout.receivers is None else layout.receivers

    @abstractmethod
    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats: ...

    def at(self, time_s: float) -> "Site":
        return self

    @property
    def is_static(self) -> bool:
        return not self.changes_until_s

    @property
    def data_noise(self) -> float:
        """The noise that a data frame meets. It is zero with measured PDRs, which include it."""
        return self.budget.noise if self.own_ratios is None else 0.0

    def mean_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        gains, budget = self._path_gains(receivers, transmitters), self.budget
        if budget.powers is not None:
            gains = gains * budget.powers[transmitters]
        if budget.channels is not None:
            gains = gains * (budget.channels[receivers] == budget.channels[transmitters])
        return gains

    def shortest(self, offsets: Floats) -> Floats:
        """The way from one position to another, given their difference."""
        if (side := self.torus_side) is None:
            return offsets
        flat = offsets[..., :2]
        return np.concatenate([flat - side * np.rint(flat / side), offsets[..., 2:]], -1)

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        """The pairs' true distances, or on a site with no map their equivalent ones."""
        return self.equivalent_distances(receivers, transmitters)

    def equivalent_distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        """The distances at which path loss alone would give the true mean gains."""
        with np.errstate(divide="ignore", over="ignore"):
            distances = self.mean_gains(receivers, transmitters) ** (-1 / self.budget.exponent)
        longest = np.where(receivers == transmitters, _LONGEST_LINK, _FURTHEST)
        return np.asarray(np.clip(distances, SAME_POSITION, longest))

    @cached_property
    def neighbourhood(self) -> neighbours.Neighbourhood:
        budget = self.budget
        if budget.unit_dbm is None and self.positions is not None:
            return neighbours.within_radius(self.ids, self.positions, budget.reach, self.torus_side)
        weakest = budget.reach**-budget.exponent
        sharing = self.shared.pairs if self.shared else None
        return neighbours.by_power(self.ids, self.mean_gains, weakest, sharing)

    @cached_property
    def own_gains(self) -> Floats:
        own = np.arange(self.links)
        return self.mean_gains(own, own)

    @cached_property
    def lengths(self) -> Floats:
        own = np.arange(self.links)
        return self.distances(own, own)

    def interfering_pairs(self, interference: str) -> tuple[Indices, Indices]:
        """Every (receiver, other transmitter) that counts, by receiver. With "all", N^2 of them."""
        if interference == "close-in":
            return self.neighbourhood.edges
        receivers, transmitters = np.nonzero(~np.eye(self.links, dtype=bool))
        return receivers, transmitters

    def _moment(self) -> Self:
        """A copy that has worked nothing out yet, for a kind of site to change."""
        moment = copy(self)
        for name in ("neighbourhood", "own_gains", "lengths"):
            vars(moment).pop(name, None)
        return moment
