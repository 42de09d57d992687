"""A spreadsheet with a row for each measurement: src, dst and a level, maybe a channel and time."""

import numpy as np
import pyarrow.compute as pc

from air_interface.errors import InputError, counted
from channel_emulator.geometry import Floats
from channel_emulator.site.measurements import Measurements
from spatial_csma.scenario.readers import columns, level_header, levels, times, values
from spatial_csma.scenario.readers.columns import Column
from spatial_csma.scenario.readers.level_header import LEVELS, Header
from spatial_csma.scenario.readers.levels import Quantity
from spatial_csma.scenario.readers.source import Likeness, Source, word
from spatial_csma.scenario.table_file import Row

KIND = "a table of measured levels"


def recognises(source: Source) -> Likeness:
    if level_header.find(source):
        return Likeness.LIKELY  # a list of links may carry their levels too
    return Likeness.POSSIBLE if _without_header(source) else Likeness.NONE


def read(source: Source) -> Measurements:
    if header := level_header.find(source):
        for row in source.first_rows[header.separator]:
            if row.line < header.line and _is_measurement(row):
                source.note(f"skipped line {row.line}, which is above the header")
        return read_below(source, header)
    header = _without_header(source)
    assert header is not None
    source.note(
        "with no header, the columns were read as src, dst and RSSI in dBm; "
        "if that is wrong, add a first row that names them"
    )
    return read_below(source, header)


def read_below(
    source: Source, header: Header, *, unused: tuple[str, ...] = (), skip_unnamed: bool = False
) -> Measurements:
    """The columns in `unused` are passed over without a note."""
    level = next(meaning for meaning in LEVELS if meaning in header.candidates)
    at = {}
    for meaning, found in header.candidates.items():
        if meaning == level or meaning not in LEVELS:
            if len(found) > 1:
                both = " and ".join(values.shown(header.titles[column]) for column in found[:2])
                raise source.error(header.line, f"both {both} could be {meaning}; keep one")
            at[meaning] = found[0]
    wanted = list(at.values())
    found_columns = columns.below(source, header.separator, header.line, len(header.titles), wanted)
    table = dict(zip(at, found_columns, strict=True))
    if not table["src"].lines:
        raise InputError(f"{source.name} has a header, and no measurements below it")
    ignored = [t for i, t in enumerate(header.titles) if i not in wanted and word(t) not in unused]
    if ignored := [title for title in ignored if title]:
        source.note(f"ignored the columns {', '.join(map(values.shown, ignored))}")
    quantity = Quantity[level.upper()]
    found_levels = levels.levels(table[level], quantity)
    if len(zeros := np.flatnonzero(found_levels == 0)):
        source.note(
            f"took a {quantity.value} of exactly 0 as a very strong signal, in "
            f"{counted(len(zeros), 'row')} from line {table[level].lines[zeros[0]]} on; "
            "if it means that nothing was heard, leave those cells empty"
        )
    return levels.measurements(
        (table["src"], table["dst"]),
        found_levels,
        quantity,
        on_channels=levels.channels(table["channel"]) if "channel" in table else None,
        times_s=_times_s(table, header),
        skip_unnamed=skip_unnamed,
    )


def _times_s(table: dict[str, Column], header: Header) -> Floats | None:
    time, date = table.get("time"), table.get("date")
    if time is None:
        return times.seconds_from_start(date, 86400) if date else None
    if date and ":" in time.cell(0)[:3]:  # a time of day; a workbook's dates end in midnight
        days = pc.replace_substring(date.cells, " 00:00:00", "")
        time = Column(time.source, pc.binary_join_element_wise(days, time.cells, " "), time.lines)
    return times.seconds_from_start(time, header.time_unit_s)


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
