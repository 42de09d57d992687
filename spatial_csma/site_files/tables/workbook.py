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
from spatial_csma.site_files.tables.values import MAX_ROWS, SAMPLE_ROWS, Row, is_number, trimmed
from spatial_csma.site_files.text_files import exceeds

MAX_TAGS = 3_000_000
"""This bounds openpyxl's memory. A filled cell takes two XML tags."""
_MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_COLUMNS = 256
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
MARKS = (b"PK\x03\x04", _OLD_EXCEL_MARK)
UNCOMPUTED = "#FORMULA!"
"""The text of a formula that has no stored result. It is treated as a spreadsheet's error."""

Fits = Callable[[list[Row]], bool]


def read(data: bytes, name: str, warnings: list[str], fits: Fits) -> list[Row]:
    """Return the rows of the first sheet that fits. Formulas give their stored results."""
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or CSV")
    try:
        return _read(data, name, warnings, fits)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
        cause = f"{type(error).__name__}: {str(error)[:80]}"
        raise InputError(f"{name} is not a readable .xlsx workbook ({cause})") from None


def _read(data: bytes, name: str, warnings: list[str], fits: Fits) -> list[Row]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
        xml = b"".join(map(archive.read, archive.infolist()))
    if exceeds(xml.count(b"<") - xml.count(b"</"), MAX_TAGS):
        raise InputError(f"{name} has more than the limit of {MAX_TAGS:,} XML tags; save it as CSV")
    sheets = _sheets(data, results=True)
    tops = {
        one: rows for one in sheets if (rows := list(islice(_rows(one, None, name), SAMPLE_ROWS)))
    }
    if not tops:
        return []
    chosen = max(tops, key=lambda one: (fits(tops[one]), _data_score(tops[one])))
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


def _data_score(rows: list[Row]) -> int:
    """A row of numbers is the best sign of data, and then a last row like `a, b, -60`."""
    if any(row.looks_like_data for row in rows):
        return 2
    return sum(map(bool, rows[-1].cells)) > 2 and any(map(is_number, rows[-1].cells))


def _rows(sheet: Any, formulas: Any, name: str) -> Iterator[Row]:
    as_written = repeat(()) if formulas is None else formulas.iter_rows()
    for line, (results, written) in enumerate(zip(sheet.iter_rows(), as_written, strict=False), 1):
        if line > MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
        cells = list(map(_text, results))
        for column, (result, cell) in enumerate(zip(results, written, strict=False)):
            # A result of "" has no value either, but has the type of text.
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                cells[column] = UNCOMPUTED
        if len(cells := trimmed(cells)) > _MAX_COLUMNS:
            raise InputError(f"{name}, row {line}: more than {_MAX_COLUMNS} columns")
        if cells:
            yield Row(line, cells, commented=cells[0].startswith(("#", "//")) and cells[0] != "#")


def _text(cell: Any) -> str:
    value = cell.value
    # In a format for times of day, 26 hours come as a date on the calendar's first day.
    if isinstance(value, datetime) and not re.search("[dy]", cell.number_format.lower()):
        from openpyxl.utils.datetime import to_excel

        days = to_excel(value, cell.parent.parent.epoch)
        if days < 366:
            value = timedelta(milliseconds=round(days * 86_400_000))
    return "" if value is None else str(value)
