"""Find the links among the rows of a text file or a workbook."""

from collections.abc import Iterable

from air_interface.errors import InputError
from air_interface.wording import counted
from spatial_csma.site_files import kinds, text_files
from spatial_csma.site_files.layouts import columns as layout_columns
from spatial_csma.site_files.layouts.columns import Columns, LinkTable
from spatial_csma.site_files.levels import titles as level_titles
from spatial_csma.site_files.tables import spreadsheet_errors
from spatial_csma.site_files.tables.delimited import SAMPLE_ROWS, Row, is_number, split_rows
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units_row import units_in
from spatial_csma.site_files.tables.workbook import workbook_rows


def read(source: Source, extras: frozenset[str]) -> LinkTable:
    """Plain x and y come first, so that whatever version 0.1.0 read is read in the same way."""
    name = source.name
    notes: list[str] = []
    sheet: list[Row] = []
    failure = None
    try:
        if source.is_workbook:
            sheet = list(workbook_rows(source.data, name, notes, _is_header))
            rows: Iterable[Row] = sheet
        else:
            rows = split_rows(text_files.decode(source.data, name, notes), name)
        table = _find_table(rows, name, extras, notes)
    except InputError as error:
        failure = error
    if failure or ("tx" in extras and not table.columns.has_header):
        kinds.refuse_other_kind(source.data, name, kinds.LAYOUT)
        if any(map(_is_header, sheet[:SAMPLE_ROWS])):
            table = _find_table(sheet, name, extras, notes, without_xy=True)
        elif not source.is_workbook and (separator := _header_separator(source)) is not None:
            notes = []
            table = _find_table(source.rows(separator), name, extras, notes, without_xy=True)
        elif failure:
            kinds.refuse_other_kind(source.data, name, kinds.LAYOUT, weak=True)
            raise failure
    if table.columns.is_link_list and _has_levels(table.columns):  # levels come by node too
        kinds.refuse_other_kind(source.data, name, kinds.LAYOUT, weak=True)
    source.notes += notes
    for row in table.rows:
        if len(row.cells) > table.columns.width:
            raise InputError(
                f"{table.place(row)}: {counted(len(row.cells), 'cell')}, "
                f"but {table.columns.width} columns; "
                "put quotes around a cell that holds the separator"
            )
    return table


def _is_header(row: Row) -> bool:
    """Levels come by node too, and a workbook may have them beside its links."""
    try:
        found = layout_columns.from_header(row, "", frozenset(), without_xy=True)
    except InputError:  # it is one, and reading it will say what is wrong
        return True
    return found is not None and not (found.is_link_list and _has_levels(found))


def _has_levels(columns: Columns) -> bool:
    return bool(level_titles.meanings(["tx", "rx", *columns.ignored]).keys() & level_titles.LEVELS)


def _header_separator(source: Source) -> str | None:
    """A list of names has no numbers to tell the separator by, so its header must."""
    for separator, rows in source.first_rows.items():
        for row in rows:
            if layout_columns.from_header(row, source.name, frozenset(), without_xy=True):
                return separator
    return None


def _find_table(
    rows: Iterable[Row],
    name: str,
    extras: frozenset[str],
    notes: list[str],
    without_xy: bool = False,
) -> LinkTable:
    """Above a header, anything goes; below it, only data."""
    header: Columns | None = None
    commented_header: Columns | None = None
    titles: Row | None = None
    data: list[Row] = []
    for row in rows:
        if header is None and (found := layout_columns.from_header(row, name, extras, without_xy)):
            if not row.commented:
                header, titles = found, row
                _note_skipped([above for above in data if above.looks_like_data], name, notes)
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
            notes.append(
                f"{name}, row {row.line} was skipped: {spreadsheet_errors.described(error)}"
            )
        elif not row.commented:
            data.append(row)
            layout_columns.refuse_too_many(len(data), name)
        elif _resembles_link(row, header):
            _note_skipped([row], name, notes)
    header = header or commented_header
    if header is None:
        data = _without_title(data, name)
    if not data:
        raise InputError(f"{name} has no links: expected rows of id, x and y, or of tx and rx")
    return LinkTable(name, header or layout_columns.from_data(data, name, notes), data)


def _with_units(titles: Row, row: Row, header: Columns) -> Row | None:
    """The header again, with the units of this row in its titles; None if the row has none."""
    numeric = [at for meaning, at in header.at.items() if meaning not in ("id", "tx", "rx")]
    if len(titles.cells) != header.width or not (units := units_in(row, numeric)):
        return None
    given = {at: unit.replace("\xb0", "deg") for at, unit in enumerate(units) if at in numeric}
    cells = [
        f"{title} ({given[at]})" if given.get(at) and not title.endswith((")", "]")) else title
        for at, title in enumerate(titles.cells)
    ]
    return titles._replace(cells=cells)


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


def _note_skipped(rows: list[Row], name: str, notes: list[str]) -> None:
    for row in rows:
        if len(notes) < 10:
            why = "is a comment" if row.commented else "is above the header"
            notes.append(f"{name}, row {row.line} looks like a link but {why}, so it was skipped")


def _without_title(rows: list[Row], name: str) -> list[Row]:
    """With no known header, a leading row is a title only if it cannot be a header or a link."""
    first = next((i for i, row in enumerate(rows) if row.looks_like_data), len(rows))
    for row in rows[:first] if first < len(rows) else []:
        if len(row.cells) > 1 and (
            len(row.cells) == len(rows[first].cells) or is_number(row.cells[-1])
        ):
            raise InputError(
                f"{name}, row {row.line}: {', '.join(row.cells)[:80]} is neither a link "
                "nor a header with columns x and y, lat and lon, or tx and rx"
            )
    return rows[first:]
