"""An .xlsx workbook as rows of text cells, like those of a text file."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from air_interface.errors import InputError
from spatial_csma.scenario.table_file import MAX_ROWS, SAMPLE_ROWS, Row, trimmed

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_COLUMNS = 256


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def workbook_rows(data: bytes, name: str, notes: list[str]) -> Iterator[Row]:
    """Of the first sheet that has a table of numbers. Formulas give their stored results."""
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or CSV")
    try:
        yield from _rows(data, name, notes)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
        cause = f"{type(error).__name__}: {str(error)[:80]}"
        raise InputError(f"{name} is not a readable .xlsx workbook ({cause})") from None


def _rows(data: bytes, name: str, notes: list[str]) -> Iterator[Row]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not data
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    tops = {sheet: list(islice(_sheet_rows(sheet, name), SAMPLE_ROWS)) for sheet in sheets}
    filled = [sheet for sheet in sheets if tops[sheet]]
    if not filled:
        return
    chosen = max(filled, key=lambda sheet: any(row.looks_like_data for row in tops[sheet]))
    for sheet in filled:
        if sheet is not chosen:
            notes.append(f"{name}: read the sheet {chosen.title!r}, and ignored {sheet.title!r}")
    yield from _sheet_rows(chosen, name)


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
        cells = trimmed(["" if value is None else str(value) for value in values])
        if len(cells) > _MAX_COLUMNS:
            raise InputError(f"{name}, row {line}: more than {_MAX_COLUMNS} columns")
        if cells:
            yield Row(line, cells, commented=cells[0].startswith(("#", "//")) and cells[0] != "#")
