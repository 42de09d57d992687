"""Gains and PDRs from measurements: their means, or their values as the file's time goes by."""

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.settings import Propagation
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, group_means, grouped
from channel_emulator.site.path_loss import first_metre_db
from channel_emulator.site.paths import Paths
from channel_emulator.site.steps import Steps, begun

UNMEASURED = -1
_HIGHEST_THRESHOLD = 10
_NEXT_TO_NOTHING = 1e-3


class MeasuredPaths(Paths):
    """Nodes are numbered as in the table.

    A table with ratios lists all who heard a sender, so what it lacks has no path. In a table of
    levels alone, a direction that was not measured has the level of the way back.
    """

    def __init__(
        self,
        table: Measurements,
        offset_db: float,
        follow_time: bool,
        stated_level: float | None = None,
    ) -> None:
        """`offset_db` turns a level of the table into a gain in the air's unit.

        `stated_level` is taken as the table's level wherever frames arrived and it gives none.
        """
        if stated_level is None and not table.has_levels:
            raise ValueError("a table of ratios alone needs a stated level")
        self._table = table
        self._reading = offset_db, follow_time, stated_level
        self.channels = set((grouped(table.channels - ANY_CHANNEL)[0] + ANY_CHANNEL).tolist())
        self.varies_by_channel = self.channels != {ANY_CHANNEL}
        self._series: dict[int, _Series] = {}
        changes = [self._on(channel).changes_s for channel in self.channels if follow_time]
        self._changes_s = np.unique(np.concatenate([np.empty(0), *changes]))
        self.changes_until_s = float(self._changes_s.max(initial=0))

    def epoch(self, time_s: float) -> int:
        return begun(self._changes_s, time_s)

    def gains(self, senders: Indices, hearers: Indices, channel: int, time_s: float) -> Floats:
        series = self._on(channel)
        return series.gains[series.steps_at(senders, hearers, time_s)]

    def ratios(
        self, senders: Indices, hearers: Indices, channel: int, time_s: float
    ) -> Floats | None:
        series = self._on(channel)
        if series.ratios is None:
            return None
        return series.ratios[series.steps_at(senders, hearers, time_s)]

    def _on(self, channel: int) -> "_Series":
        if channel not in self.channels:
            channel = ANY_CHANNEL
        if channel not in self._series:
            table = self._table
            counts = table.channels == channel if channel == ANY_CHANNEL else table.rows_on(channel)
            self._series[channel] = _Series(table.only(counts), *self._reading)
        return self._series[channel]


class _Series:
    """The measurements on one channel. A series is one direction, and a step one time of it."""

    def __init__(
        self, table: Measurements, offset_db: float, follow_time: bool, stated_level: float | None
    ) -> None:
        if table.ratios is None and (unheard := np.isnan(table.levels)).any():
            table = table.only(np.isin(table.pairs, table.pairs[~unheard]))
        self._nodes = len(table.nodes)
        self._pairs, of_row = grouped(table.pairs)
        of_step, times_s = np.arange(len(self._pairs)), np.zeros(len(self._pairs))
        self._steps = None
        if follow_time and len(of_row):
            distinct_s, ranks = np.unique(table.times_s, return_inverse=True)
            keys, of_row = grouped(of_row * len(distinct_s) + ranks)
            of_step, ranks = np.divmod(keys, len(distinct_s))
            times_s = distinct_s[ranks]
            self._steps = Steps(of_step, times_s)
        levels = group_means(of_row, table.levels)
        self.ratios = None
        if (shares := table.shares_delivered) is not None:
            ratios = np.nan_to_num(group_means(of_row, shares), nan=1)  # RSSI alone means PDR 1
            if stated_level is not None:
                levels[np.isnan(levels) & (ratios > 0)] = stated_level
            self.ratios = np.append(np.where(np.isnan(levels), 0, ratios), 0.0)
        self.gains = np.append(np.nan_to_num(10 ** ((levels + offset_db) / 10)), 0.0)
        """The gain of each step. As in `ratios`, a last entry of zero is for UNMEASURED."""
        changed = np.diff(self.gains[:-1]) != 0
        if self.ratios is not None:
            changed |= np.diff(self.ratios[:-1]) != 0
        self.changes_s = times_s[1:][changed & (np.diff(of_step) == 0)]

    def steps_at(self, senders: Indices, hearers: Indices, time_s: float) -> Indices:
        if self.ratios is None:
            series = either_way(self._pairs, senders, hearers, self._nodes)
        else:
            series = _places(self._pairs, senders * self._nodes + hearers)
        if self._steps is None:
            return series
        steps = self._steps.rows(self._steps.epoch(time_s), series)
        return np.where(series == UNMEASURED, UNMEASURED, steps)


def offset_of(table: Measurements, propagation: Propagation, frequency_mhz: float) -> float:
    """What to add to the table's levels, in dB, for gains that are 1 at distance 1."""
    return first_metre_db(frequency_mhz) - (propagation.measured_at_dbm if table.is_rssi else 0)


def either_way(pairs: Indices, senders: Indices, hearers: Indices, nodes: int) -> Indices:
    """Each path's index in the sorted `pairs`, or else its reverse path's, or UNMEASURED."""
    places = _places(pairs, senders * nodes + hearers)
    if (missing := places == UNMEASURED).any():
        places[missing] = _places(pairs, np.asarray(hearers * nodes + senders)[missing])
    return places


def _places(pairs: Indices, wanted: Indices) -> Indices:
    if not len(pairs):
        return np.full(np.shape(wanted), UNMEASURED)
    places = pairs.searchsorted(wanted)
    return np.where(pairs.take(places, mode="clip") == wanted, places, UNMEASURED)


def ratios_at(ratios: Floats, margins: Floats, boost: Floats | float) -> Floats:
    """The PDRs at a transmit power of `boost` times the one at which they were measured.

    `margins` are the measured powers over the sensitivity. Neither they nor `boost` are in dB.

    A frame is taken to be lost when Rayleigh fading brings it below its pair's threshold. That
    threshold is the one which explains the pair's PDR, within 10 dB above the sensitivity. Losses
    that it leaves unexplained, as on a strong link with a poor PDR, stay as they are.
    """
    with np.errstate(all="ignore"):
        threshold = np.clip(-np.log(ratios), 1 / margins, _HIGHEST_THRESHOLD / margins)
        change = np.exp(threshold * (1 - 1 / boost))
        arrives = (ratios > 0) & (margins > 0) & (change >= _NEXT_TO_NOTHING)
        return np.where(arrives, np.minimum(ratios * change, 1), 0.0)
