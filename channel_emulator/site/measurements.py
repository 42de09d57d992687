"""Measured levels and delivery ratios between nodes, whatever file they came from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channel_emulator.geometry import Floats, Indices

ANY_CHANNEL = -1


@dataclass(frozen=True, eq=False)
class Measurements:
    """The arrays have one entry for each row, in any order. No row is from a node to itself."""

    nodes: tuple[str, ...]
    sources: Indices
    targets: Indices
    levels: Floats
    """The RSSI in dBm if `is_rssi`, and else a gain in dB. NaN where nothing got through, and
    throughout a table of ratios alone."""
    channels: Indices
    """Each row's channel, or ANY_CHANNEL where the file names none."""
    times_s: Floats
    """Each row's time, from the file's start."""
    is_rssi: bool
    noise_dbm: float | None = None
    """The noise floor, if the file states it."""
    ratios: Floats | None = None
    """Each row's PDR, if the file gives any. It is NaN in a row that does not say."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.nodes)}

    @property
    def has_levels(self) -> bool:
        return not np.isnan(self.levels).all()

    @property
    def pairs(self) -> Indices:
        """For each row, its source times the number of nodes, plus its target."""
        keys = self.sources * len(self.nodes)
        keys += self.targets  # on millions of rows, each new array costs more than the sum
        return keys

    @property
    def shares_delivered(self) -> Floats | None:
        """`ratios`, with 0 in a dead row: one that has neither a ratio nor a level."""
        if self.ratios is None:
            return None
        return np.where(np.isnan(self.ratios) & np.isnan(self.levels), 0, self.ratios)

    def only(self, rows: Indices | NDArray[np.bool_]) -> "Measurements":
        if rows.dtype == bool and rows.all():
            return self
        columns = ("sources", "targets", "levels", "channels", "times_s", "ratios")
        given = {name: getattr(self, name) for name in columns if getattr(self, name) is not None}
        return replace(self, **{name: column[rows] for name, column in given.items()})

    def rows_on(self, channel: int) -> NDArray[np.bool_]:
        """The rows that apply on a channel. Its own rows override those for any channel."""
        if channel == ANY_CHANNEL:
            return np.ones(len(self.channels), bool)
        own, general = self.channels == channel, self.channels == ANY_CHANNEL
        if own.any() and general.any():
            pairs = self.pairs
            general[general] = ~np.isin(pairs[general], pairs[own])
        return np.asarray(own | general)

    def pair_means(self) -> tuple[Indices, Indices, Floats]:
        """Each source and target that have a level, and its mean in dB over all channels."""
        pairs, groups = grouped(self.pairs)
        means = group_means(groups, self.levels)
        heard = ~np.isnan(means)
        return *np.divmod(pairs[heard], len(self.nodes)), means[heard]


def grouped(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and each key's index among them. No key may be negative."""
    if keys.max(initial=0) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0  # in linear time, unlike sorting
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def group_means(groups: Indices, levels: Floats) -> Floats:
    """The mean of each group's levels, leaving out NaN. A group with none gets NaN."""
    counts, unheard = np.bincount(groups), np.isnan(levels)
    if unheard.any():
        counts -= np.bincount(groups[unheard], minlength=len(counts))
        levels = np.where(unheard, 0, levels)
    with np.errstate(invalid="ignore"):
        return np.bincount(groups, levels) / counts
