"""Links between measured nodes. The RSSI gives the interference, and the PDR the other losses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.measured import (
    UNMEASURED,
    MeasuredPaths,
    either_way,
    offset_of,
    ratios_at,
)
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, grouped
from channel_emulator.slotted.settings import ChannelSettings, RadioSettings
from channel_emulator.slotted.site.base import LinkBudget, Site

MAX_MEASURED_LINKS = 2000


class _Band(NamedTuple):
    """The links on one channel."""

    links: Indices
    senders: Indices
    hearers: Indices
    rows: Indices
    """The rows of the table that apply on this channel."""


class MeasuredSite(Site):
    def __init__(
        self,
        layout: Layout,
        budget: LinkBudget,
        table: Measurements,
        channel: ChannelSettings,
        radio: RadioSettings,
    ) -> None:
        super().__init__(layout, budget)
        bands = _bands(layout, table)
        self._path_of_pair, self._paths_by_band, needed = _paths_needed(self.links, bands, table)
        _refuse_unheard(layout, bands, table, self._path_of_pair.diagonal())
        offset_db = offset_of(table, channel, radio.frequency_mhz)
        self._paths = MeasuredPaths(needed, offset_db, channel.follow_time)
        self._ratios = None if table.ratios is None else _OwnRatios(bands, table, channel)
        self._sources = [self._paths, *([self._ratios.paths] if self._ratios else [])]
        self._boost = 10 ** ((radio.tx_power_dbm - channel.measured_at_dbm) / 10)
        self._weakest = budget.noise * channel.sir_threshold
        self.changes_until_s = max(paths.changes_until_s for paths in self._sources)
        self._move_to(0)
        self._recent = {self._epoch(0): self}
        """The last two moments by epoch, as the air and the agents can be at different times."""

    def at(self, time_s: float) -> "MeasuredSite":
        if self.is_static:
            return self
        epoch = self._epoch(time_s)
        moment = self._recent.pop(epoch, None)
        if moment is None:
            moment = self._moment()
            moment._move_to(time_s)
        for older in list(self._recent)[:-1]:
            self._recent.pop(older, None)
        self._recent[epoch] = moment
        return moment

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        return self._gains[self._path_of_pair[receivers, transmitters]]

    def _epoch(self, time_s: float) -> tuple[int, ...]:
        return tuple(paths.epoch(time_s) for paths in self._sources)

    def _move_to(self, time_s: float) -> None:
        by_band = enumerate(self._paths_by_band)
        gains = (self._paths.gains(*ends, number, time_s) for number, ends in by_band)
        self._gains: Floats = np.concatenate([*gains, [0.0]])
        """The gain of each path, and a last entry of zero for UNMEASURED."""
        if self._ratios:
            boost = self._boost * (1 if self.budget.powers is None else self.budget.powers)
            margins = self.own_gains / boost / self._weakest
            self.own_ratios = ratios_at(self._ratios.at(time_s), margins, boost)


class _OwnRatios:
    """The links' PDRs. A survey lists all who heard a sender, so a missing direction is dead.

    Only a link whose sender never sent in the survey has the ratio of the way back.
    """

    def __init__(self, bands: list[_Band], table: Measurements, channel: ChannelSettings) -> None:
        self._links = np.concatenate([band.links for band in bands])
        self._ends, rows = [], []
        for band in bands:
            ends = np.array([band.senders, band.hearers])
            senders, hearers = np.where(
                np.isin(band.senders, table.sources[band.rows]), ends, ends[::-1]
            )
            self._ends.append((senders, hearers))
            keys = senders * len(table.nodes) + hearers
            rows.append(band.rows[np.isin(table.pairs[band.rows], keys)])
        self.paths = MeasuredPaths(_by_band(table, rows), 0, channel.follow_time, stated_level=0)

    def at(self, time_s: float) -> Floats:
        ratios = np.empty(len(self._links))
        ratios[self._links] = np.concatenate(
            [self.paths.ratios(*ends, number, time_s) for number, ends in enumerate(self._ends)]
        )
        return ratios


def _bands(layout: Layout, table: Measurements) -> list[_Band]:
    assert layout.ends is not None
    ends = np.array([[table.numbers[node] for node in ends] for ends in layout.ends])
    channels = np.full(len(ends), ANY_CHANNEL) if layout.channels is None else layout.channels
    bands = []
    for channel in np.unique(channels):
        links = np.flatnonzero(channels == channel)
        senders, hearers = ends[links].T
        bands.append(_Band(links, senders, hearers, np.flatnonzero(table.rows_on(channel))))
    return bands


def _by_band(table: Measurements, rows: list[Indices]) -> Measurements:
    """Cut the table to each band's rows, so that no other row can change the site.

    In the result, a band's number is its channel.
    """
    numbers = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    return replace(table.only(np.concatenate(rows)), channels=numbers)


def _paths_needed(
    links: int, bands: list[_Band], table: Measurements
) -> tuple[Indices, list[tuple[Indices, Indices]], Measurements]:
    """The path of each receiver (row) and transmitter (column), counted through the bands.

    Then each band's paths, as senders and hearers, and their levels.
    """
    nodes, row_keys = len(table.nodes), table.pairs
    of_pair, paths, rows, count = np.full((links, links), UNMEASURED), [], [], 0
    for band in bands:
        keys = row_keys[band.rows]
        heard = grouped(keys[~np.isnan(table.levels[band.rows])])[0]
        found = either_way(heard, band.senders, band.hearers[:, np.newaxis], nodes)
        measured = found != UNMEASURED
        used, places = grouped(found[measured])
        found[measured] = count + places
        of_pair[np.ix_(band.links, band.links)] = found
        rows.append(band.rows[np.isin(keys, heard[used])])
        paths.append(np.divmod(heard[used], nodes))
        count += len(used)
    return of_pair, paths, _by_band(replace(table, ratios=None), rows)


def _refuse_unheard(
    layout: Layout, bands: list[_Band], table: Measurements, own_paths: Indices
) -> None:
    def refuse(link: int, complaint: str) -> None:
        assert layout.ends is not None
        where = "" if layout.channels is None else f" on channel {layout.channels[link]}"
        text = complaint.format(*map(quoted, layout.ends[link]), where)
        raise InputError(f"link {quoted(layout.ids[link])}: channel.measurements {text}")

    for link in np.flatnonzero(own_paths == UNMEASURED).tolist():
        refuse(link, "has no level between the nodes {} and {}{}, in either direction")
    for band in bands if table.ratios is None else ():
        keys, own = table.pairs[band.rows], band.senders * len(table.nodes) + band.hearers
        heard = keys[~np.isnan(table.levels[band.rows])]
        for link in band.links[np.isin(own, keys) & ~np.isin(own, heard)]:
            refuse(
                link,
                "says that {1} never heard {0}{2}; choose another link, or delete those rows to "
                "take the level of the way back",
            )
