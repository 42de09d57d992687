"""Turns columns of cells into Measurements, for every format of measurements."""

import re
import unicodedata

import numpy as np
import pyarrow as pa

from air_interface.errors import InputError
from air_interface.wording import appearance, counted
from channel_emulator.geometry import Floats, Indices
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError

MAX_NODES = 1_000_000
AMBIGUOUS_ZERO = "could mean no loss or no signal; for none, leave it empty"
_WEAKEST_DB, _STRONGEST_DB = -300, 30
_MAX_CHANNEL = 2**31 - 1
_INFINITY = re.compile(r"[-+\u2212]?inf(?:inity)?", re.IGNORECASE)
_ALL_CHANNELS = re.compile(r"[-\u2212]1(?:[.,]0+)?")
_UNIT = re.compile(r"\s?dbm?$", re.IGNORECASE)


def numbers(column: Column) -> Floats:
    """Read levels as they are written, with NaN for an empty cell."""
    if (quick := column.cast(pa.float64())) is not None:
        found = np.asarray(quick.to_numpy())
        if np.isfinite(found).sum() == len(found) - quick.null_count:
            return found
    return np.asarray(column.converted(_level), float)


def levels(column: Column, quantity: Quantity) -> Floats:
    """Read received levels or gains. A loss becomes a gain by changing its sign."""
    sign = -1 if quantity is Quantity.LOSS else 1
    found = sign * numbers(column)
    found += 0.0  # no negative zero
    found[np.isneginf(found)] = np.nan  # no power at all, in dB
    positive = found > 0
    if positive.sum() > (found <= 0).sum():
        row = positive.argmax()
        raise column.error(
            row,
            f"the {quantity.value} {column.cell(row)} is {'above' if sign > 0 else 'below'} zero, "
            "like most in this file; RSSI in dBm and gains in dB are negative, and a path loss "
            "is positive, so change the sign or the column's name",
        )
    for row in np.flatnonzero((found < _WEAKEST_DB) | (found > _STRONGEST_DB))[:1]:
        low, high = sorted((sign * _WEAKEST_DB, sign * _STRONGEST_DB))
        raise column.error(
            row, f"the {quantity.value} {column.cell(row)} is outside {low} to {high}"
        )
    return found


def delivery_ratios(column: Column, title: str) -> Floats:
    """Read fractions or percentages as ratios from 0 to 1, with NaN for an empty cell."""
    quick, marked = column.cast(pa.float64()), False
    if quick is None:
        cells, codes = column.distinct(_ratio)
        found = np.array([number for number, _ in cells])[codes]
        marked = any(mark for _, mark in cells)
        bare = np.array([number > 0 and not mark for number, mark in cells])[codes]
        if marked and bare.any():
            row = bare.argmax()
            raise column.error(
                row, f"the delivery ratio {column.cell(row)} has no %, unlike others"
            )
    else:
        found = np.asarray(quick.to_numpy())
    stated = marked or re.search(r"%|pct|per ?cent", title.lower())
    # One stray number among fractions is an error, and no sign of percentages.
    whole = 100 if stated or (found > 1).sum() > ((found > 0) & (found <= 1)).sum() else 1
    for row in np.flatnonzero((found < 0) | (found > whole))[:1]:
        raise column.error(row, f"the delivery ratio {column.cell(row)} is outside 0 to {whole}")
    if whole == 1:
        return found
    if not stated:
        column.source.warn("read the delivery ratios as per cent, since most are above 1")
    return np.asarray(found / whole)


def _ratio(cell: str) -> tuple[float, bool]:
    """Return the number, and whether it has a per cent sign."""
    if values.is_missing(cell):
        return np.nan, False
    number = values.number(cell.removesuffix("%").strip(), "the delivery ratio", 0, 100)
    return number, cell.endswith("%")


def channels(column: Column) -> Indices:
    return np.asarray(column.converted(_channel), np.intp)


def measurements(
    ends: tuple[Column, Column],
    found: Floats,
    quantity: Quantity,
    *,
    on_channels: Indices | None = None,
    times_s: Floats | None = None,
    noise_dbm: float | None = None,
    ratios: Floats | None = None,
    skip_unnamed: bool = False,
    zero_counts: bool = False,
) -> Measurements:
    """With `zero_counts`, the format says that a level of 0 is a path with no loss."""
    source = ends[0].source
    if ratios is not None:  # loggers write 0 where they have no level
        found = np.where((found == 0) & (ratios == 0), np.nan, found)
    says_something = ~np.isnan(found) if ratios is None else ~np.isnan(found) | (ratios > 0)
    named = []
    distinct: set[str] = set()
    for end in ends:
        named.append(end.distinct(values.node_name))
        distinct.update(filter(None, named[-1][0]))
        source.refuse_over(MAX_NODES, "nodes", len(distinct))
    names = values.in_natural_order(distinct)
    _warn_of_twins(source, names)
    index = {name: node for node, name in enumerate(names)} | {"": -1}
    senders, hearers = (np.array([index[n] for n in own], np.intp)[codes] for own, codes in named)
    unnamed = (senders < 0) | (hearers < 0)
    if unnamed.any() and not skip_unnamed:
        raise ends[0].error(unnamed.argmax(), "a node's name is missing")
    to_itself = (senders == hearers) & ~unnamed
    for skipped, why in ((unnamed, "with no src or dst"), (to_itself, "from a node to itself")):
        if skipped.any():
            source.warn(
                f"skipped {counted(int(skipped.sum()), 'row')} {why}, "
                f"from line {ends[0].lines[int(skipped.argmax())]} on"
            )
    skipped = unnamed | to_itself
    for row in [] if zero_counts else np.flatnonzero((found == 0) & ~skipped)[:1]:
        raise ends[0].error(row, f"a level of 0 {AMBIGUOUS_ZERO}")
    kept = ~skipped if skipped.any() else slice(None)
    if not says_something[kept].any():
        raise InputError(f"{source.name} has no level between any two nodes")
    return Measurements(
        tuple(names),
        senders[kept],
        hearers[kept],
        found[kept],
        (np.full(len(found), ANY_CHANNEL) if on_channels is None else on_channels)[kept],
        (np.zeros(len(found)) if times_s is None else times_s)[kept],
        quantity is Quantity.RSSI,
        noise_dbm,
        None if ratios is None or np.isnan(ratios).all() else ratios[kept],
    )


def of_ratios(ends: tuple[Column, Column], ratios: Floats) -> Measurements:
    return measurements(ends, np.full(len(ratios), np.nan), Quantity.RATIO, ratios=ratios)


def bare(cell: str) -> str:
    """Remove the unit from a level."""
    return _UNIT.sub("", cell)


def _warn_of_twins(source: Source, names: list[str]) -> None:
    """Twins differ only in case, width, blanks or leading zeros."""
    seen: dict[str, str] = {}
    for name in names:
        folded = appearance(unicodedata.normalize("NFKC", name)).casefold()
        twin = seen.setdefault(folded.lstrip("0") if folded.isdecimal() else folded, name)
        if twin != name:
            both = f"{values.shown(twin)} and {values.shown(name)}"
            source.warn(f"{both} were read as two nodes; if they are one, spell them alike")
            return


def _level(cell: str) -> float:
    if values.is_missing(cell):
        return np.nan
    if _INFINITY.fullmatch(cell):
        return float(cell.replace("\u2212", "-"))
    if not values.is_number(bare(cell)):
        raise RowError(
            f"the level {values.shown(cell)} is not a plain number; "
            "where nothing was heard, leave it out"
        )
    return values.number(bare(cell), "the level", -1e300, 1e300)


def _channel(cell: str) -> int:
    if values.is_missing(cell) or _ALL_CHANNELS.fullmatch(cell):
        return ANY_CHANNEL
    return values.whole(cell, "the channel", _MAX_CHANNEL)
