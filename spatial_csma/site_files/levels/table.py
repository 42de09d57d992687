"""A spreadsheet with a row for each measurement: src, dst and a level, maybe a channel and time."""

import re

import numpy as np
import pyarrow.compute as pc

from air_interface.errors import InputError
from channel_emulator.geometry import Floats
from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells, quantities
from spatial_csma.site_files.levels.quantities import RATIO, Quantity
from spatial_csma.site_files.tables import times, values
from spatial_csma.site_files.tables.columns import Column, columns_of
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.table import (
    CHANNEL,
    HEARER,
    SENDER,
    Field,
    Header,
    Schema,
    Table,
    word,
)
from spatial_csma.site_files.tables.units import TIMES
from spatial_csma.site_files.tables.values import Row, RowError

_MEAN = r"(?:mean|avg|average|median)?"
_RSSI = r"(?:rx)?rssi?|(?:rx|received?)(?:power|level)|(?:received)?signal(?:strength|level)?"
_TIME = rf"(?:datetime|timestamp|time|elapsed)(?:(?:in)?utc|{TIMES.suffix})"
LEVELS = ("rssi", "gain", "loss")
"""If a table has several kinds of level, the first of these counts."""
SCHEMA = Schema(
    [Field("src", (SENDER,), holds_names=True), Field("dst", (HEARER,), holds_names=True)],
    [
        Field("rssi", (rf"{_MEAN}(?:{_RSSI}){_MEAN}(?:in)?(?:dbm?)?", r"dbm|level(?:dbm)?")),
        Field("gain", (rf"{_MEAN}(?:path|link|channel)?gain(?:in)?(?:db)?", r"s21(?:db)?")),
        Field("loss", (rf"{_MEAN}((pathloss|attenuation|pl)(in)?(db)?|loss(in)?db)", "loss")),
        Field("ratio", (rf"{_MEAN}(?:{RATIO}){_MEAN}(?:in)?(?:pct|percent)?",)),
        Field("channel", (CHANNEL,)),
        Field("time", (_TIME, rf"t{TIMES.suffix}", r"(?P<unit>seconds)")),
        Field("date", ("date|day",)),
    ],
    word,  # with the brackets, so that "RSSI (std)" is no level
    needs_one_of=(*LEVELS, "ratio"),
)


def recognises(source: Source) -> bool:
    return bool(SCHEMA.header_in(source) or _without_header(source))


def read(source: Source) -> Measurements:
    if header := SCHEMA.header_in(source):
        for row in source.first_rows[header.separator]:
            if row.line < header.line and _is_measurement(row):
                source.warn(f"skipped line {row.line}, which is above the header")
        return read_below(source, header)
    header = _without_header(source)
    assert header is not None
    refuse_other_title(source)
    source.warn(
        "with no header, the columns were read as src, dst and RSSI in dBm; "
        "if that is wrong, add a first row that names them"
    )
    return read_below(source, header)


def refuse_other_title(source: Source) -> None:
    """A comment above negative numbers with no header may say that they are no levels."""
    if (rows := source.first_rows.get(" ") or source.first_rows.get("")) and rows[0].commented:
        other = quantities.named(" ".join(rows[0].cells), positive=False)
        # A longer comment may mention noise or power in passing.
        if isinstance(other, str) and len(rows[0].cells) <= 4:
            _refuse_other(source, rows[0].line, other)


def read_below(
    source: Source, header: Header, *, unused: tuple[str, ...] = (), skip_unnamed: bool = False
) -> Measurements:
    """The columns in `unused` are passed over without a warning."""
    level = next((name for name in LEVELS if name in header.columns), "")
    used = {name: at for name, at in header.columns.items() if name == level or name not in LEVELS}
    table = Table(source, header._replace(columns=used), may_lack=(level, "ratio", "channel"))
    columns = columns_of(table)
    if not (rows := len(columns["src"].lines)):
        raise InputError(f"{source.name} has a header, and no measurements below it")
    table.warn_of_ignored(unused)
    return cells.measurements(
        (columns["src"], columns["dst"]),
        _levels(columns[level], header, level) if level else np.full(rows, np.nan),
        Quantity[(level or "ratio").upper()],
        on_channels=cells.channels(columns["channel"]) if "channel" in columns else None,
        times_s=_times_s(columns, header),
        ratios=_ratios(columns["ratio"], header) if "ratio" in columns else None,
        skip_unnamed=skip_unnamed,
    )


def _levels(column: Column, header: Header, level: str) -> Floats:
    source, quantity = column.source, Quantity[level.upper()]
    title, unit = header.title(level), header.unit_below(level)
    if "%" in title or not re.fullmatch("|dbm?" if level == "rssi" else "|db", unit.lower()):
        _refuse_other(source, header.last_line, f"{title} ({unit})" if unit else title)
    found = cells.levels(column, quantity)
    if word(title) == "loss" and not unit:  # of power, or of packets?
        above = [row for row in source.first_rows[header.separator] if row.line < header.line]
        said = quantities.named(" ".join(cell for row in above for cell in row.cells), True)
        if isinstance(said, str) and re.search("loss|lost|%", said):
            _refuse_other(source, header.line, said)
        elif (found < 0).any() and not (found < -1).any():
            _refuse_other(source, header.line, "a loss from 0 to 1")
    return found


def _refuse_other(source: Source, line: int, said: str) -> None:
    raise source.error(
        line,
        f"{values.shown(said)} is no level in dB or dBm; "
        "give a column rssi_dbm, gain_db or path_loss_db",
    )


def _ratios(column: Column, header: Header) -> Floats:
    return cells.delivery_ratios(column, f"{header.title('ratio')} {header.unit_below('ratio')}")


def _times_s(columns: dict[str, Column], header: Header) -> Floats | None:
    time, date = columns.get("time"), columns.get("date")
    if time is None:
        return times.seconds_from_start(date, 86400) if date else None
    if date and ":" in time.cell(0)[:3]:  # a time of day; a workbook's dates end in midnight
        days = pc.replace_substring(date.cells, " 00:00:00", "")
        time = Column(time.source, pc.binary_join_element_wise(days, time.cells, " "), time.lines)
    below = header.unit_below("time") if values.is_number(time.cell(0)) else ""
    try:
        unit_s = TIMES.size_among(header.suffix("time"), below)
    except RowError as error:
        raise time.source.error(header.last_line, error) from None
    return times.seconds_from_start(time, unit_s)


def _without_header(source: Source) -> Header | None:
    for separator, rows in source.first_rows.items():
        data = [row for row in rows if not row.commented]
        if data and _is_measurement(data[0]) and sum(map(_is_measurement, data)) > len(data) * 0.7:
            return Header(SCHEMA, separator, 0, ["", "", ""], {"src": [0], "dst": [1], "rssi": [2]})
    return None


def _is_measurement(row: Row) -> bool:
    if row.commented or len(row.cells) != 3:
        return False
    *ends, level = row.cells
    named = all(end and (values.is_whole(end) or not values.is_number(end)) for end in ends)
    return named and values.is_negative(level) and values.is_number(cells.bare(level))
