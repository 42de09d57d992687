"""Links between measured nodes. They go by levels alone, whatever ratios the file has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.measured import UNMEASURED, MeasuredPaths, either_way
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, grouped
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.budget import Budget

MAX_MEASURED_LINKS = 2000


class _Band(NamedTuple):
    """The paths that the links on one channel need."""

    senders: Indices
    hearers: Indices


class MeasuredSite(Site):
    def __init__(
        self, layout: Layout, budget: Budget, table: Measurements, offset_db: float, follow: bool
    ) -> None:
        """`offset_db` turns a level of the table into a gain in the air's unit."""
        super().__init__(layout, budget)
        self._path_of_pair, self._bands, needed = _paths_needed(layout, table)
        _refuse_unmeasured(layout, self._path_of_pair.diagonal())
        self._paths = MeasuredPaths(needed, offset_db, follow)
        self.changes_until_s = self._paths.changes_until_s
        self._gains = self._gains_at(0)
        self._recent = {self._paths.epoch(0): self}
        """By epoch, and shared by all moments: one for the air, one for what agents learn."""

    def at(self, time_s: float) -> "MeasuredSite":
        if self.is_static:
            return self
        epoch = self._paths.epoch(time_s)
        moment = self._recent.pop(epoch, None)
        if moment is None:
            moment = self._moment()
            moment._gains = self._gains_at(time_s)
        for older in list(self._recent)[:-1]:
            self._recent.pop(older, None)
        self._recent[epoch] = moment
        return moment

    def own_steps(self) -> list[Floats]:
        """For each link, the gains that it has in turn, at its own power."""
        own = self._path_of_pair.diagonal()
        senders, hearers = (np.concatenate(side)[own] for side in zip(*self._bands, strict=True))
        bands = np.cumsum([len(band.senders) for band in self._bands]).searchsorted(own, "right")
        powers = np.ones(self.links) if self.budget.powers is None else self.budget.powers
        paths = zip(senders, hearers, bands, powers, strict=True)
        return [self._paths.gains_in_turn(*path) * power for *path, power in paths]

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        return self._gains[self._path_of_pair[receivers, transmitters]]

    def _gains_at(self, time_s: float) -> Floats:
        """For each path, and a last entry of zero that UNMEASURED picks."""
        gains = (
            self._paths.gains(*band, number, time_s) for number, band in enumerate(self._bands)
        )
        return np.concatenate([*gains, [0.0]])


def _paths_needed(layout: Layout, table: Measurements) -> tuple[Indices, list[_Band], Measurements]:
    """The path of each receiver (row) and transmitter (column), counted through the bands.

    The table returned has only those paths' rows, so that no other row makes the site change, and
    each row's channel is the number of its band.
    """
    assert layout.ends is not None
    links, nodes = len(layout.ids), len(table.nodes)
    senders, hearers = np.array([[table.numbers[node] for node in ends] for ends in layout.ends]).T
    channels = np.full(links, ANY_CHANNEL) if layout.channels is None else layout.channels
    row_keys = table.pairs
    of_pair, bands, rows, count = np.full((links, links), UNMEASURED), [], [], 0
    for channel in np.unique(channels):
        on_it = np.flatnonzero(channels == channel)
        counts = table.rows_on(channel)
        heard = grouped(row_keys[counts & ~np.isnan(table.levels)])[0]
        found = either_way(heard, senders[on_it], hearers[on_it][:, np.newaxis], nodes)
        measured = found != UNMEASURED
        used, places = grouped(found[measured])
        found[measured] = count + places
        of_pair[np.ix_(on_it, on_it)] = found
        rows.append(np.flatnonzero(counts & np.isin(row_keys, heard[used])))
        bands.append(_Band(*np.divmod(heard[used], nodes)))
        count += len(used)
    needed = replace(table, ratios=None).only(np.concatenate(rows))
    numbers = np.repeat(np.arange(len(bands)), list(map(len, rows)))
    return of_pair, bands, replace(needed, channels=numbers)


def _refuse_unmeasured(layout: Layout, own_paths: Indices) -> None:
    assert layout.ends is not None
    for link in np.flatnonzero(own_paths == UNMEASURED)[:1]:
        sender, hearer = map(quoted, layout.ends[link])
        where = "" if layout.channels is None else f" on channel {layout.channels[link]}"
        raise InputError(
            f"link {quoted(layout.ids[link])}: channel.measurements has no level between the "
            f"nodes {sender} and {hearer}{where}, in either direction"
        )
