"""Gains from measurements: each pair's mean, or its level as the file's time goes by."""

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.base import Site
from channel_emulator.site.budget import Budget
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, group_means, grouped
from channel_emulator.site.steps import Steps

MAX_MEASURED_LINKS = 2000
_UNMEASURED = -1


class MeasuredSite(Site):
    def __init__(
        self, layout: Layout, budget: Budget, table: Measurements, offset_db: float, follow: bool
    ) -> None:
        """`offset_db` turns a level of the table into a gain in the air's unit."""
        super().__init__(layout, budget)
        self._series_of_pair, series, rows = _series(layout, table)
        _refuse_unmeasured(layout, self._series_of_pair.diagonal())
        times_s = table.times_s[rows] if follow else np.zeros(len(rows))
        distinct_s, ranks = np.unique(times_s, return_inverse=True)
        keys, groups = grouped(series * len(distinct_s) + ranks)
        series, ranks = np.divmod(keys, len(distinct_s))
        levels = group_means(groups, table.levels[rows])
        self._step_gains = np.nan_to_num(10 ** ((levels + offset_db) / 10))
        self._step_series = series
        self._steps = Steps(series, distinct_s[ranks])
        changed = (np.diff(series) == 0) & (np.diff(self._step_gains) != 0)
        self.changes_until_s = float(distinct_s[ranks[1:][changed]].max(initial=0))
        self._gains = self._gains_in(self._steps.epoch(0))
        self._recent = {self._steps.epoch(0): self}
        """By epoch, and shared by all moments: one for the air, one for what agents learn."""

    def at(self, time_s: float) -> "MeasuredSite":
        if self.is_static:
            return self
        epoch = self._steps.epoch(time_s)
        moment = self._recent.pop(epoch, None)
        if moment is None:
            moment = self._moment()
            moment._gains = self._gains_in(epoch)
        for older in list(self._recent)[:-1]:
            self._recent.pop(older, None)
        self._recent[epoch] = moment
        return moment

    def own_steps(self) -> list[Floats]:
        """For each link, the gains that it has in turn, at its own power."""
        own = self._series_of_pair.diagonal()
        starts, stops = self._step_series.searchsorted([own, own + 1])
        powers = np.ones(self.links) if self.budget.powers is None else self.budget.powers
        spans = zip(starts, stops, powers, strict=True)
        return [self._step_gains[start:stop] * power for start, stop, power in spans]

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        return self._gains[self._series_of_pair[receivers, transmitters]]

    def _gains_in(self, epoch: int) -> Floats:
        """For each series, and a last entry of zero that _UNMEASURED picks."""
        return np.append(self._step_gains[self._steps.rows(epoch)], 0.0)


def _series(layout: Layout, table: Measurements) -> tuple[Indices, Indices, Indices]:
    """A series is the rows from one node to another that count on one channel.

    Returns the series of each receiver (row) and transmitter (column), and each series' rows as
    two arrays: the series, and the row in the table.
    """
    assert layout.ends is not None
    links, nodes = len(layout.ids), len(table.nodes)
    senders, hearers = np.array([[table.numbers[node] for node in ends] for ends in layout.ends]).T
    channels = np.full(links, ANY_CHANNEL) if layout.channels is None else layout.channels
    row_keys = table.pairs
    of_pair, series, rows, count = np.full((links, links), _UNMEASURED), [], [], 0
    for channel in np.unique(channels):
        on_it = np.flatnonzero(channels == channel)
        counts = table.rows_on(channel)
        heard = grouped(row_keys[counts & ~np.isnan(table.levels)])[0]
        source, target = senders[on_it][np.newaxis], hearers[on_it][:, np.newaxis]
        forward = source * nodes + target
        keys = np.where(np.isin(forward, heard), forward, target * nodes + source)
        used = np.intersect1d(keys, heard)
        found = np.where(np.isin(keys, used), count + used.searchsorted(keys), _UNMEASURED)
        of_pair[np.ix_(on_it, on_it)] = found
        rows.append(np.flatnonzero(counts & np.isin(row_keys, used)))
        series.append(count + used.searchsorted(row_keys[rows[-1]]))
        count += len(used)
    return of_pair, np.concatenate(series), np.concatenate(rows)


def _refuse_unmeasured(layout: Layout, own_series: Indices) -> None:
    assert layout.ends is not None
    for link in np.flatnonzero(own_series == _UNMEASURED)[:1]:
        sender, hearer = map(quoted, layout.ends[link])
        where = "" if layout.channels is None else f" on channel {layout.channels[link]}"
        raise InputError(
            f"link {quoted(layout.ids[link])}: channel.measurements has no level between the "
            f"nodes {sender} and {hearer}{where}, in either direction"
        )
