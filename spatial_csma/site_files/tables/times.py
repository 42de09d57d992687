"""A column of times, as seconds from the earliest."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa

from air_interface.errors import InputError
from channel_emulator.geometry import Floats
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.values import RowError

_ELAPSED = re.compile(r"(?:(\d{1,6}) DAYS?,? )?(\d{1,7}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
# dateutil alone would also make a date of "12" or "May", and ignore a time zone such as CET.
_DATE = r"\d{1,4}([./-])\d\d?\2\d{1,4}|\d{8}"
_CLOCK = r"\d\d?(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?(?: ?[AP]M)?(?: ?(?:Z|UTC|[+-]\d\d:?\d*))?"
_MOMENT = re.compile(rf"(?:({_DATE})(?:[ ,T]+|$)|(?=\d\d?:))({_CLOCK})?", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY_S = 86_400
_MAX_COUNT = 1e19  # nanoseconds since 1970
_SERIAL_DATES = 36_526, 73_051  # the years 2000 to 2099, as a spreadsheet counts days


def seconds_from_start(column: Column, unit_s: float | None) -> Floats:
    """`unit_s` is the unit of plain numbers, if the header gives one."""
    if values.is_number(column.cell(0)):
        counts = _counts(column)
        if unit_s is None:
            hint = "a header such as time_ms says otherwise"
            if _SERIAL_DATES[0] <= counts.min() and counts.max() < _SERIAL_DATES[1]:
                hint = "if they are a spreadsheet's dates, name the column time_days"
            column.source.warn(f"read the times as seconds; {hint}")
        times_s = (counts - counts.min()) * (unit_s or 1)
    else:
        times_s = _dates(column)
        if ":" in column.cell(0)[:3]:
            times_s = _past_midnight(times_s)
    for row in np.flatnonzero(times_s > values.MAX_SECONDS)[:1]:
        raise column.error(row, f"the time {column.cell(row)} is centuries after the earliest")
    return np.asarray(times_s)


def _past_midnight(times_s: Floats) -> Floats:
    """Times of day have passed midnight if they begin late and have a gap of over 12 hours."""
    distinct_s = np.unique(times_s)
    gaps_s = np.diff(distinct_s, prepend=distinct_s[0])
    evening_s = distinct_s[gaps_s.argmax()]
    if gaps_s.max() > _DAY_S / 2 and distinct_s[-1] < _DAY_S and times_s[0] >= evening_s:
        return np.asarray((times_s - evening_s) % _DAY_S)
    return times_s


def _counts(column: Column) -> Floats:
    quick = column.cast(pa.float64())
    if quick is not None and (np.abs(counts := quick.to_numpy()) <= _MAX_COUNT).all():
        return np.asarray(counts)
    convert = partial(values.number, what="the time", low=-_MAX_COUNT, high=_MAX_COUNT)
    return np.asarray(column.converted(convert))


def _dates(column: Column) -> Floats:
    for zone in (None, "UTC"):
        quick = column.cast(pa.timestamp("us", zone))
        if quick is not None and not quick.null_count:
            ticks = quick.cast(pa.int64()).to_numpy()
            elapsed: Floats = np.subtract(ticks, ticks.min(), dtype=float)
            elapsed /= 1e6
            return elapsed
    readings, errors = [], []
    for day_first in (True, False):
        try:
            times_s = column.converted(partial(_timestamp, day_first=day_first))
            readings.append(np.round(times_s - times_s.min(), 6))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    for row in np.flatnonzero(readings[0] != readings[-1])[:1]:
        raise column.error(
            row,
            f"in {values.shown(column.cell(row))} the day or the month could come first; "
            "write dates as 2024-01-31",
        )
    return np.asarray(readings[0])


def _timestamp(cell: str, day_first: bool) -> float:
    text = " ".join(cell.upper().split())
    with suppress(ValueError, OverflowError):
        if moment := _MOMENT.fullmatch(text):
            date, _, clock = moment.groups()
            return (_date_s(date, day_first) if date else 0) + _clock_s(clock or "0:00:00")
        if _ELAPSED.fullmatch(text):
            return _clock_s(text)
    raise RowError(f"the time {values.shown(cell)} is not like 2024-01-31 14:05:00")


@lru_cache(1024)  # dateutil is slow, and a survey has few dates
def _date_s(date: str, day_first: bool) -> float:
    first = re.split("[./-]", date)[0]
    day_first = len(first) < 4 and (day_first or "." in date)
    when = _parsed(date, day_first)
    if len(first) < 4 and int(first) != (when.day if day_first else when.month):
        raise ValueError  # that order gave no date, so dateutil has silently taken another
    return when.timestamp()


def _clock_s(clock: str) -> float:
    if not (elapsed := _ELAPSED.fullmatch(clock)):
        return _parsed(f"1970-01-01T{clock}").timestamp()
    days, hours, minutes, seconds = map(values.to_number, elapsed.groups("0"))
    return days * _DAY_S + hours * 3600 + minutes * 60 + seconds


def _parsed(text: str, day_first: bool = False) -> datetime:
    from dateutil import parser

    when: datetime = parser.parse(text, default=_EPOCH, dayfirst=day_first)
    return when
