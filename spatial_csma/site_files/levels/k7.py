"""K7 connectivity traces: a line of JSON, then a table of RSSI and PDR by time and channel.

The survey sends in bursts, and has a row for each node that heard one. The others lost it all.
"""

import numpy as np
from numpy.typing import NDArray

from channel_emulator.geometry import Floats, Indices
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements, grouped
from spatial_csma.site_files.levels.table import SCHEMA, read_below
from spatial_csma.site_files.tables.source import Source

Mask = NDArray[np.bool_]

_COLUMNS = "datetime,src,dst,channel,mean_rssi,pdr,tx_count"
_MAX_ROWS = 10_000_000
_LONGEST_BURST_S = 60.0
_RELIABLE = 0.9


def recognises(source: Source) -> bool:
    """The JSON holds nothing that the rows do not, so it may be lost or damaged."""
    first, _, rest = source.head.lstrip().partition("\n")
    if first.startswith("{") and rest.lstrip().startswith("datetime"):
        return True
    header = (source.is_workbook or "mean_rssi" in source.head) and SCHEMA.header_in(source)
    return bool(header and {"datetime", "mean_rssi", "pdr"} <= set(header.titles))


def read(source: Source) -> Measurements:
    if not (header := SCHEMA.header_in(source)):
        raise source.error(2, f"expected the columns {_COLUMNS}")
    heard = read_below(source, header, unused=("txcount", "transactionid"), skip_unnamed=True)
    return _with_unheard(heard, source)


def _with_unheard(table: Measurements, source: Source) -> Measurements:
    """Add a dead row for each burst that a node missed from a sender that it otherwise hears.

    Bursts that it missed because it was down say nothing about the path, and are left out.
    """
    if table.ratios is None:
        return table
    nodes = len(table.nodes)
    burst_of_row, by_sender = _bursts(table)
    by_time = table.times_s[by_sender].argsort(kind="stable")
    firsts, burst_of_row = by_sender[by_time], by_time.argsort()[burst_of_row]
    pairs, pair_of_row = grouped(table.pairs)
    senders, hearers = np.divmod(pairs, nodes)
    begins = senders.searchsorted(table.sources[firsts])
    audiences = senders.searchsorted(table.sources[firsts], "right") - begins
    source.refuse_over(_MAX_ROWS, "rows, with the bursts that were not heard", audiences.sum())
    # From here on there is an entry for each burst and each node that could have heard it.
    shifts = audiences.cumsum() - audiences - begins  # from a pair's number to its entry
    heard = np.zeros(audiences.sum(), bool)
    heard[shifts[burst_of_row] + pair_of_row] = True
    if heard.all():
        return table
    hearers = hearers[np.arange(len(heard)) - np.repeat(shifts, audiences)]
    order = _order(hearers)
    rows, hearers, heard = np.repeat(firsts, audiences)[order], hearers[order], heard[order]
    down = _was_down(table, by_sender, rows, hearers, heard)
    lost = np.flatnonzero(~heard)[~down]
    whole = table.only(np.concatenate([np.arange(len(table.levels)), rows[lost]]))
    assert whole.ratios is not None
    added = slice(len(table.levels), None)
    whole.targets[added], whole.levels[added], whole.ratios[added] = hearers[lost], np.nan, 0
    return whole


def _bursts(table: Measurements) -> tuple[Indices, Indices]:
    """Return each row's burst and each burst's first row. Its rows differ a little in time."""
    series = grouped(table.sources * (table.channels.max() + 2) + table.channels - ANY_CHANNEL)[1]
    by_time = table.times_s.argsort(kind="stable")
    in_series = by_time[_order(series[by_time])]
    order = in_series[_order(table.targets[in_series])]
    gaps_s = np.diff(table.times_s[order])
    again = (np.diff(series[order]) == 0) & (np.diff(table.targets[order]) == 0) & (gaps_s > 0)
    lasts_s = min(_LONGEST_BURST_S, np.median(gaps_s[again]) / 2 if again.any() else np.inf)
    apart = (np.diff(series[in_series]) != 0) | (np.diff(table.times_s[in_series]) > lasts_s)
    starts, burst_of_row = np.append(True, apart), np.empty_like(order)
    burst_of_row[in_series] = starts.cumsum() - 1
    return burst_of_row, in_series[starts]


def _order(keys: Indices) -> Indices:
    """Return a stable order. numpy sorts narrow integers in linear time."""
    return keys.astype(np.min_scalar_type(keys.max())).argsort(kind="stable")


def _was_down(
    table: Measurements, firsts: Indices, rows: Indices, hearers: Indices, heard: Mask
) -> Mask:
    """Whether the hearer of each missed burst was down. Entries are sorted by hearer and time.

    A silence, in which a node hears nobody, needs two witnesses: each sender that it otherwise
    hears reliably is one, and so is the lack of its own bursts.
    """
    nodes = len(table.nodes)
    pairs = grouped(table.sources[rows] * nodes + hearers)[1]
    links = grouped(pairs * (table.channels.max() + 2) + table.channels[rows] - ANY_CHANNEL)[1]
    sent, arrived = np.bincount(links), np.bincount(links, heard)
    silences = grouped((heard | np.append(True, np.diff(hearers) != 0)).cumsum()[~heard])[1]
    rows, hearers, links = rows[~heard], hearers[~heard], links[~heard]
    cases = grouped(silences * len(sent) + links)[1]
    otherwise_sent = sent[links] - np.bincount(cases)[cases]
    reliable = (arrived[links] > 0) & (arrived[links] >= _RELIABLE * otherwise_sent)
    witnesses = np.unique((silences * nodes + table.sources[rows])[reliable]) // nodes
    counts = np.bincount(witnesses, minlength=silences[-1] + 1)[silences]
    mute = np.zeros(len(rows), bool)
    senders, times_s = table.sources[firsts], table.times_s[firsts]  # by sender, channel and time
    for node in np.unique(hearers[counts == 1]):
        own = slice(*hearers.searchsorted([node, node + 1]))
        sent_s = times_s[slice(*senders.searchsorted([node, node + 1]))]
        mute[own] = _is_mute(sent_s, table.times_s[rows[own]])
    return np.asarray(counts + (np.bincount(silences, mute) > 0)[silences] > 1)


def _is_mute(sent_s: Floats, times_s: Floats) -> Mask:
    """Whether a node that sent at `sent_s` had left out a burst around each of these times."""
    gaps_s = np.diff(sent_s)
    if not (gaps_s > 0).any():
        return np.zeros(len(times_s), bool)
    usual_s, sent_s = np.median(gaps_s[gaps_s > 0]), np.sort(sent_s)
    after = sent_s.searchsorted(times_s)
    nearest_s = np.minimum(
        abs(times_s - sent_s[np.maximum(after - 1, 0)]),
        abs(sent_s.take(after, mode="clip") - times_s),
    )
    return np.asarray(nearest_s > 0.75 * usual_s)
