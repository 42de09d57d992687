"""A spreadsheet with a row for each measurement: src, dst and a level, maybe a channel and time."""

import re

import numpy as np
import pyarrow.compute as pc

from air_interface.errors import InputError
from channel_emulator.geometry import Floats
from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import quantities, ratios, titles
from spatial_csma.site_files.levels import rows as levels
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.levels.titles import LEVELS
from spatial_csma.site_files.tables import columns, spreadsheet_errors, times, values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.header import Header
from spatial_csma.site_files.tables.source import Likeness, Source
from spatial_csma.site_files.tables.titles import word
from spatial_csma.site_files.tables.units import TIMES

KIND = "a table of measured levels"


def recognises(source: Source) -> Likeness:
    if titles.header_of(source):
        return Likeness.LIKELY  # a list of links may carry their levels too
    return Likeness.POSSIBLE if _without_header(source) else Likeness.NONE


def read(source: Source) -> Measurements:
    if header := titles.header_of(source):
        for row in source.first_rows[header.separator]:
            if row.line < header.line and _is_measurement(row):
                source.note(f"skipped line {row.line}, which is above the header")
        return read_below(source, header)
    header = _without_header(source)
    assert header is not None
    refuse_other_title(source)
    source.note(
        "with no header, the columns were read as src, dst and RSSI in dBm; "
        "if that is wrong, add a first row that names them"
    )
    return read_below(source, header)


def refuse_other_title(source: Source) -> None:
    """For negative numbers with no header. A comment above them may say what they are."""
    if (rows := source.first_rows.get(" ") or source.first_rows.get("")) and rows[0].commented:
        other = quantities.named(" ".join(rows[0].cells), positive=False)
        # A longer comment may mention noise or power in passing.
        if isinstance(other, str) and len(rows[0].cells) <= 4:
            _refuse_other(source, rows[0].line, other)


def read_below(
    source: Source, header: Header, *, unused: tuple[str, ...] = (), skip_unnamed: bool = False
) -> Measurements:
    """The columns in `unused` are passed over without a note."""
    level, at = titles.level_in(header), {}
    for meaning, found in header.candidates.items():
        if meaning == level or meaning not in LEVELS:
            if len(found) > 1:
                both = " and ".join(values.shown(header.titles[column]) for column in found[:2])
                raise source.error(header.line, f"both {both} could be {meaning}; keep one")
            at[meaning] = found[0]
    may_lack = [at[meaning] for meaning in (level, "ratio", "channel") if meaning in at]
    spreadsheet_errors.refuse(source, header.separator, header.last_line, at.values(), may_lack)
    below = source, header.separator, header.last_line, len(header.titles)
    table = dict(zip(at, columns.below(*below, list(at.values())), strict=True))
    if not table["src"].lines:
        raise InputError(f"{source.name} has a header, and no measurements below it")
    others = (title for column, title in enumerate(header.titles) if column not in at.values())
    if ignored := [title for title in others if title and word(title) not in unused]:
        source.note(f"ignored the columns {', '.join(map(values.shown, ignored))}")
    quantity = Quantity[(level or "ratio").upper()]
    return levels.measurements(
        (table["src"], table["dst"]),
        _levels(table[level], header, level) if level else np.full(len(table["src"].lines), np.nan),
        quantity,
        on_channels=levels.channels(table["channel"]) if "channel" in table else None,
        times_s=_times_s(table, header),
        ratios=_ratios(table["ratio"], header) if "ratio" in table else None,
        skip_unnamed=skip_unnamed,
    )


def _levels(column: Column, header: Header, level: str) -> Floats:
    source, quantity = column.source, Quantity[level.upper()]
    title, unit = header.title(level), header.unit(level)
    if "%" in title or not re.fullmatch("|dbm?" if level == "rssi" else "|db", unit.lower()):
        _refuse_other(source, header.last_line, f"{title} ({unit})" if unit else title)
    found = levels.levels(column, quantity)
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
    return ratios.ratios(column, f"{header.title('ratio')} {header.unit('ratio')}")


def _times_s(table: dict[str, Column], header: Header) -> Floats | None:
    time, date = table.get("time"), table.get("date")
    if time is None:
        return times.seconds_from_start(date, 86400) if date else None
    if date and ":" in time.cell(0)[:3]:  # a time of day; a workbook's dates end in midnight
        days = pc.replace_substring(date.cells, " 00:00:00", "")
        time = Column(time.source, pc.binary_join_element_wise(days, time.cells, " "), time.lines)
    below = header.unit("time") if values.is_number(time.cell(0)) else ""
    try:
        unit_s = TIMES.size_among(titles.time_unit(header.title("time")), below)
    except ValueError as error:
        raise time.source.error(header.last_line, error) from None
    return times.seconds_from_start(time, unit_s)


def _without_header(source: Source) -> Header | None:
    for separator, rows in source.first_rows.items():
        data = [row for row in rows if not row.commented]
        if data and _is_measurement(data[0]) and sum(map(_is_measurement, data)) > len(data) * 0.7:
            return Header(separator, 0, ["", "", ""], {"src": [0], "dst": [1], "rssi": [2]})
    return None


def _is_measurement(row: Row) -> bool:
    if row.commented or len(row.cells) != 3:
        return False
    *ends, level = row.cells
    named = all(end and (values.is_whole(end) or not values.is_number(end)) for end in ends)
    return named and level.startswith(("-", "\u2212")) and values.is_number(levels.bare(level))
