"""An .xlsx workbook as rows of text cells, like those of a text file."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import islice, repeat
from typing import Any
from warnings import catch_warnings

from air_interface.errors import InputError
from spatial_csma.site_files.tables.delimited import MAX_ROWS, SAMPLE_ROWS, Row, trimmed
from spatial_csma.site_files.tables.values import is_number

MAX_TAGS = 3_000_000
"""This bounds openpyxl's memory. A filled cell takes two XML tags."""
_MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_COLUMNS = 256
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
MARKS = (b"PK\x03\x04", _OLD_EXCEL_MARK)

IsHeader = Callable[[Row], object]


def read(data: bytes, name: str, warnings: list[str], is_header: IsHeader) -> list[Row]:
    """Return the rows of the sheet that has the table. Formulas give their stored results."""
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or CSV")
    try:
        return _read(data, name, warnings, is_header)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
        cause = f"{type(error).__name__}: {str(error)[:80]}"
        raise InputError(f"{name} is not a readable .xlsx workbook ({cause})") from None


def _read(data: bytes, name: str, warnings: list[str], is_header: IsHeader) -> list[Row]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
        xml = b"".join(map(archive.read, archive.infolist()))
    if xml.count(b"<") - xml.count(b"</") > MAX_TAGS:
        raise InputError(f"{name} has more than the limit of {MAX_TAGS:,} XML tags; save it as CSV")
    sheets = _sheets(data, results=True)
    tops = {
        one: rows for one in sheets if (rows := list(islice(_rows(one, None, name), SAMPLE_ROWS)))
    }
    if not tops:
        return []
    chosen = _chosen(tops, is_header)
    for other in (sheet for sheet in tops if sheet is not chosen):
        warnings.append(f"{name}: read the sheet {chosen.title!r}, and ignored {other.title!r}")
    has_formulas = re.search(rb"<(?:\w+:)?f[ >/]", xml)
    formulas = _sheets(data, results=False)[sheets.index(chosen)] if has_formulas else None
    return list(_rows(chosen, formulas, name))


def _sheets(data: bytes, results: bool) -> list[Any]:
    """openpyxl gives a cell's formula or its result, never both."""
    import openpyxl

    with catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    return list(book.worksheets)


def _chosen(tops: dict[Any, list[Row]], is_header: IsHeader) -> Any:
    """Choose the first sheet with numbers, unless only another has the header that is wanted."""
    numeric = [sheet for sheet, rows in tops.items() if any(row.looks_like_data for row in rows)]
    headed = [sheet for sheet, rows in tops.items() if any(map(is_header, rows))]
    if numeric and (numeric[0] in headed or _needs_no_header(tops[numeric[0]])):
        return numeric[0]
    readings = [sheet for sheet, rows in tops.items() if _is_reading(rows[-1])]
    return next(iter(headed or numeric or readings or tops))


def _needs_no_header(rows: list[Row]) -> bool:
    """This holds for a matrix, whose first row repeats its first column, and for bare numbers."""
    wide = [row for row in rows if sum(map(bool, row.cells)) > 1]
    first, *rest = [[cell for cell in row.cells if cell] for row in wide]
    is_matrix = len(set(first) & {cells[0] for cells in rest}) > 1
    return is_matrix or (bool(rest) and all(row.looks_like_data for row in wide))


def _is_reading(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 2 and any(map(is_number, row.cells))


def _rows(sheet: Any, formulas: Any, name: str) -> Iterator[Row]:
    as_written = repeat(()) if formulas is None else formulas.iter_rows()
    for line, (results, written) in enumerate(zip(sheet.iter_rows(), as_written, strict=False), 1):
        if line > MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
        cells = trimmed([_text(cell) for cell in results])
        if len(cells) > _MAX_COLUMNS:
            raise InputError(f"{name}, row {line}: more than {_MAX_COLUMNS} columns")
        uncomputed = tuple(
            column
            for column, (result, cell) in enumerate(zip(results, written, strict=False))
            # A result of "" has no value either, but has the type of text.
            if cell.data_type == "f" and result.value is None and result.data_type == "n"
        )
        if cells:
            commented = cells[0].startswith(("#", "//")) and cells[0] != "#"
            yield Row(line, cells, commented, uncomputed)
        elif uncomputed:
            yield Row(line, [""], True, uncomputed)


def _text(cell: Any) -> str:
    value = cell.value
    # In a format for times of day, 26 hours come as a date on the calendar's first day.
    if isinstance(value, datetime) and not re.search("[dy]", cell.number_format.lower()):
        from openpyxl.utils.datetime import to_excel

        days = to_excel(value, cell.parent.parent.epoch)
        if days < 366:
            value = timedelta(milliseconds=round(days * 86_400_000))
    return "" if value is None else str(value)
