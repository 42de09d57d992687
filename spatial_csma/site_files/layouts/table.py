"""Find the links among the rows of a text file or a workbook."""

import re

from air_interface.errors import InputError
from spatial_csma.site_files.layouts import columns as layout_columns
from spatial_csma.site_files.layouts.columns import Columns, LinkTable
from spatial_csma.site_files.layouts.extras import Extras
from spatial_csma.site_files.levels import titles as level_titles
from spatial_csma.site_files.tables import spreadsheet_errors
from spatial_csma.site_files.tables.delimited import Row, is_number
from spatial_csma.site_files.tables.header import headers, units_in
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units import LENGTHS, TIMES


class NoTableError(InputError):
    """Nothing says that the file is a layout at all."""


def read(source: Source, extras: Extras) -> LinkTable:
    """With x and y, the numbers tell the separator. Other tables need a header that does."""
    notes: list[str] = []
    failure = None
    try:
        table = _find_table(source, None, extras, notes)
    except InputError as error:
        failure = error
    if failure or not table.columns.has_header:
        if (separator := _header_separator(source)) is not None:
            notes = []
            table = _find_table(source, separator, extras, notes)
        elif failure:
            raise NoTableError(str(failure))
    source.notes += notes
    return table


def is_header(row: Row) -> bool:
    """Levels come by node too, and a workbook may have them beside its links."""
    try:
        found = layout_columns.from_header(row, "", frozenset(), without_xy=True)
    except InputError:  # it is one, and reading it will say what is wrong
        return True
    return found is not None and not lists_levels(found)


def lists_levels(columns: Columns) -> bool:
    found = level_titles.meanings(["tx", "rx", *columns.ignored])
    return columns.is_link_list and bool(found.keys() & level_titles.LEVELS)


def _header_separator(source: Source) -> str | None:
    """A list of names has no numbers to tell the separator by, so its header must."""

    def meanings(row: Row) -> dict[str, list[int]]:
        if source.is_workbook and not is_header(row):
            return {}
        found = layout_columns.from_header(row, source.name, frozenset(), without_xy=True)
        return {meaning: [at] for meaning, at in found.at.items()} if found else {}

    return next((header.separator for header in headers(source, meanings)), None)


def _find_table(
    source: Source, separator: str | None, extras: Extras, notes: list[str]
) -> LinkTable:
    """Above a header, anything goes; below it, only data. Only x and y need no separator."""
    name, without_xy = source.name, separator is not None
    header: Columns | None = None
    commented_header: Columns | None = None
    titles: Row | None = None
    data: list[Row] = []
    for row in source.rows(separator):
        if header is None and (found := layout_columns.from_header(row, name, extras, without_xy)):
            if not row.commented:
                header, titles = found, row
                _note_skipped([above for above in data if above.looks_like_data], source, notes)
                data.clear()
            elif not any(above.looks_like_data for above in data):
                commented_header = found
                data.clear()
        elif header and titles and not data and (joined := _with_units(titles, row, header)):
            header, titles = layout_columns.from_header(joined, name, extras, without_xy), None
            if header is None:
                raise InputError(f"{name}, row {row.line}: these units do not fit their columns")
        elif fault := _fault_in(row, header):
            raise InputError(f"{name}, row {row.line}: {fault}")
        elif error := spreadsheet_errors.leading(row):
            raise InputError(f"{name}, row {row.line}: {spreadsheet_errors.described(error)}")
        elif not row.commented:
            data.append(row)
            layout_columns.refuse_too_many(len(data), source)
        elif _resembles_link(row, header):
            _note_skipped([row], source, notes)
    header = header or commented_header
    if header is None:
        data = _without_title(data, source)
    if not data:
        raise InputError(
            f"{name} has no {source.noun}s: expected rows of id, x and y, or of tx and rx"
        )
    return LinkTable(name, header or layout_columns.from_data(data, name, notes), data)


def _with_units(titles: Row, row: Row, header: Columns) -> Row | None:
    """The header again, with the units of this row in its titles; None if the row has none."""
    numeric = header.numeric.values()
    if len(titles.cells) != header.width or not (units := units_in(row, numeric)):
        return None
    given = {at: unit.replace("\xb0", "deg") for at, unit in enumerate(units) if at in numeric}
    cells = list(titles.cells)
    for at, unit in given.items():
        if unit and not _ends_in(cells[at], unit):
            cells[at] += f" ({unit})"
    return titles._replace(cells=cells)


def _ends_in(title: str, unit: str) -> bool:
    """Whether it has this unit already, in any spelling."""
    last = re.split(r"[\W_]+", title.strip(")] "))[-1]
    sizes = ((units.size_of(last), units.size_of(unit)) for units in (LENGTHS, TIMES))
    return last.lower() == unit.lower() or any(own and own == other for own, other in sizes)


def _fault_in(row: Row, header: Columns | None) -> str | None:
    if header is None:  # it may be a title yet
        is_data = row.looks_like_data and len(row.cells) <= 3
        return spreadsheet_errors.fault_in(row, range(len(row.cells))) if is_data else None
    optional = [at for key, at in header.at.items() if key.endswith(("altitude", "power_dbm"))]
    return spreadsheet_errors.fault_in(row, header.at.values(), optional)


def _resembles_link(comment: Row, header: Columns | None) -> bool:
    if header and header.is_link_list:  # "#N/A,gate" has no number to go by
        return max(header.at["tx"], header.at["rx"]) < len(comment.cells) <= header.width
    return comment.looks_like_data and is_number(comment.cells[-1])


def _note_skipped(rows: list[Row], source: Source, notes: list[str]) -> None:
    for row in rows:
        if len(notes) < 10:
            why = "is a comment" if row.commented else "is above the header"
            place = f"{source.name}, row {row.line}"
            notes.append(f"{place} looks like a {source.noun} but {why}, so it was skipped")


def _without_title(rows: list[Row], source: Source) -> list[Row]:
    """With no known header, a leading row is a title only if it cannot be a header or a link."""
    first = next((i for i, row in enumerate(rows) if row.looks_like_data), len(rows))
    for row in rows[:first] if first < len(rows) else []:
        if len(row.cells) > 1 and (
            len(row.cells) == len(rows[first].cells) or is_number(row.cells[-1])
        ):
            raise InputError(
                f"{source.name}, row {row.line}: {', '.join(row.cells)[:80]} is neither a "
                f"{source.noun} nor a header with columns x and y, lat and lon, or tx and rx"
            )
    return rows[first:]
