"""A column of times, as seconds from the earliest."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pyarrow as pa

from air_interface.errors import InputError
from channel_emulator.geometry import Floats
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
_LOCAL_DATE = re.compile(rf"(\d{{1,4}})([./-])(\d\d?)\2(\d{{1,4}}),?(?:[ t]+{_CLOCK})?", re.ASCII)
_ELAPSED = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,7}):(\d\d):(\d\d(?:[.,]\d+)?)", re.ASCII)
_DAY_S = 86_400
_MAX_COUNT = 1e19  # nanoseconds since 1970
_SERIAL_DATES = 36_526, 73_051  # the years 2000 to 2099, as a spreadsheet counts days


def seconds_from_start(column: Column, unit_s: float | None) -> Floats:
    """`unit_s` is that of plain numbers, if the header gives one."""
    if values.is_number(column.cell(0)):
        counts = _counts(column)
        if unit_s is None:
            column.source.note(f"read the times as seconds; {_other_unit(counts)}")
        times_s = (counts - counts.min()) * (unit_s or 1)
    else:
        times_s = _dates(column)
        if ":" in column.cell(0)[:3]:
            times_s = _past_midnight(times_s)
    for row in np.flatnonzero(times_s > values.MAX_SECONDS)[:1]:
        raise column.error(row, f"the time {column.cell(row)} is centuries after the earliest")
    return np.asarray(times_s)


def _past_midnight(times_s: Floats) -> Floats:
    """Times of day that begin late, and go on after over half a day's gap, have passed it."""
    distinct_s = np.unique(times_s)
    gaps_s = np.diff(distinct_s, prepend=distinct_s[0])
    evening_s = distinct_s[gaps_s.argmax()]
    if gaps_s.max() > _DAY_S / 2 and distinct_s[-1] < _DAY_S and times_s[0] >= evening_s:
        return np.asarray((times_s - evening_s) % _DAY_S)
    return times_s


def _other_unit(counts: Floats) -> str:
    if _SERIAL_DATES[0] <= counts.min() and counts.max() < _SERIAL_DATES[1]:
        return "if they are a spreadsheet's dates, name the column time_days"
    return "a header such as time_ms says otherwise"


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
            times_s = column.converted(_reader(day_first))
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


def _reader(day_first: bool) -> Callable[[str], float]:
    def timestamp(cell: str) -> float:
        text = " ".join(cell.lower().split())
        with suppress(ValueError, OverflowError):
            if elapsed := _ELAPSED.fullmatch(text):
                days, hours, minute, second = elapsed.groups("0")
                return (int(days) * 24 + int(hours)) * 3600 + _time_of_day(
                    "0", minute, second, None
                )
            if clock := re.fullmatch(_CLOCK, text, re.ASCII):
                return _time_of_day(*clock.groups())
            if not (date := _LOCAL_DATE.fullmatch(text)):
                when = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
                return when.replace(tzinfo=when.tzinfo or UTC).timestamp()
            first, mark, second, last, *time = date.groups()
            year, month, day = int(first), int(second), int(last)
            if len(first) < 4:
                day, year = year, day + 2000 * (len(last) <= 2)
                if not day_first and mark != ".":
                    day, month = month, day
            return datetime(year, month, day, tzinfo=UTC).timestamp() + _time_of_day(*time)
        raise ValueError(f"the time {values.shown(cell)} is not like 2024-01-31 14:05:00")

    return timestamp


def _time_of_day(
    hour: str | None, minute: str | None, second: str | None, half: str | None
) -> float:
    hours, minutes = int(hour or 0), int(minute or 0)
    seconds = float((second or "0").replace(",", "."))
    if hours > (12 if half else 24) or minutes > 59 or seconds >= 61:
        raise ValueError
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    return hours * 3600 + minutes * 60 + seconds
