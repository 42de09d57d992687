"""Whole columns of a large table, which Arrow converts at once. A bad cell is named by its line."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple, SupportsInt, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.geometry import Indices
from spatial_csma.site_files.tables.source import MAX_TEXT_BYTES, Source
from spatial_csma.site_files.tables.table import SPREADSHEET_ERROR, Table
from spatial_csma.site_files.tables.values import MAX_ROWS, Row, RowError
from spatial_csma.site_files.text_files import exceeds

Value = TypeVar("Value")

MAX_LINES = 5_000_000
_COMMENT_OR_ERROR = re.compile(rf"(?m)^[^\S\n]*(?:#|//)|{SPREADSHEET_ERROR.pattern}".encode())


class Column(NamedTuple):
    source: Source
    cells: Any
    """A chunked Arrow array of text."""
    lines: Sequence[int]

    @classmethod
    def of(cls, source: Source, cells: Sequence[str], lines: Sequence[int]) -> "Column":
        return cls(source, pa.chunked_array([cells], pa.string()), lines)

    def cell(self, row: SupportsInt) -> str:
        return str(self.cells[int(row)]).strip()

    def error(self, row: SupportsInt, cause: object) -> InputError:
        return self.source.error(self.lines[int(row)], cause)

    def distinct(self, convert: Callable[[str], Value]) -> tuple[list[Value], Indices]:
        """Return the value of each different cell, and which of those each row has."""
        encoded = self.cells.dictionary_encode().combine_chunks()
        codes, values = encoded.indices.to_numpy(), []
        for code, cell in enumerate(encoded.dictionary.to_pylist()):
            try:
                values.append(convert(cell.strip().strip("\u200b\ufeff")))
            except RowError as error:
                raise self.error(np.argmax(codes == code), error) from None
        return values, codes

    def converted(self, convert: Callable[[str], float]) -> Any:
        values, codes = self.distinct(convert)
        return np.array(values)[codes]

    def cast(self, kind: Any) -> Any:
        """Let Arrow convert the cells, with nulls for empty ones. Return None if it cannot."""
        cells = self.cells
        if pc.any(empty := pc.equal(cells, "")).as_py():
            cells = pc.if_else(empty, None, cells)
        with suppress(pa.ArrowInvalid):
            cells[:100].cast(kind)  # failing is slow, so fail on a few
            return cells.cast(kind)
        return None


def columns_of(table: Table) -> dict[str, Column]:
    if columns := _by_arrow(table):
        return columns
    _refuse_large_and_irregular(table)
    cells: dict[str, list[str]] = {name: [] for name in table.at}
    lines = []
    for row in table.read() if table.source.is_workbook else _whole_rows(table):
        lines.append(row.line)
        for name, at in table.at.items():
            cells[name].append(row.cell(at))
    return {name: Column.of(table.source, own, lines) for name, own in cells.items()}


def _by_arrow(table: Table) -> dict[str, Column] | None:
    """Read a regular table, which has one full row on each line, and no comments."""
    header, data, start = table.header, table.source.utf8, 0
    for _ in range(header.last_line):
        start = data.find(b"\n", start) + 1 or len(data)
    end = len(data) - len(tail := data[-1000:]) + len(tail.rstrip(b"\n"))
    last = header.last_line + data.count(b"\n", start, end) + 1
    table.source.refuse_over(MAX_LINES, "lines", last)
    if start >= end or header.separator == " " or _has_comments_or_odd_quotes(data, start):
        return None
    names = [str(column) for column in range(len(header.titles))]
    try:
        read = csv.read_csv(
            pa.py_buffer(data)[start:end],
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=header.separator),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[column] for column in table.at.values()],
            ),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    blank, lines = np.ones(len(read), bool), range(header.last_line + 1, last + 1)
    for cells in read.columns:
        if blank.any():
            blank &= pc.equal(pc.ascii_trim_whitespace(cells), "").to_numpy()
    if blank.any() or len(read) != len(lines):
        return None
    return {name: Column(table.source, read[names[at]], lines) for name, at in table.at.items()}


def _has_comments_or_odd_quotes(data: bytes, start: int) -> bool:
    marked = data.find(b"#", start) >= 0 or data.find(b"/", start) >= 0
    if marked and _COMMENT_OR_ERROR.search(data, start):
        return True
    quoted = data.find(b'"', start) >= 0
    return quoted and (data.find(b' "', start) >= 0 or data.count(b'"', start) % 2 == 1)


def _refuse_large_and_irregular(table: Table) -> None:
    """Name the line that keeps Arrow from a table that is too large for Python."""
    data, header, width = table.source.utf8, table.header, len(table.header.titles)
    if not (exceeds(data.count(b"\n"), MAX_ROWS) or exceeds(len(data), MAX_TEXT_BYTES)):
        return
    separator = header.separator.encode()
    for number, text in islice(enumerate(io.BytesIO(data), 1), header.last_line, None):
        if text.count(separator) != width - 1 or text.startswith((b"#", b"//", separator * 2)):
            raise table.source.error(
                number,
                f"expected {width} cells; a table of over {MAX_ROWS:,} lines or "
                f"{MAX_TEXT_BYTES >> 20} MiB can have no comments, and no short or empty rows",
            )


def _whole_rows(table: Table) -> Iterator[Row]:
    """People leave out a last column of remarks. Any other lost cell would be misread."""
    source, separator, width = table.source, table.header.separator, len(table.header.titles)
    written = [text.count(separator) + 1 for text in source.text.split("\n")]
    sizes, last, needed = [], 0, max(table.at.values()) + 1
    for row in table.read():
        size = len(row.cells) if separator == " " else max(len(row.cells), written[row.line - 1])
        if size < needed:
            raise source.error(row.line, f"{counted(size, 'cell')}, but {width} columns")
        sizes.append(size)
        last = row.line
        yield row
    if last == len(written) and sizes[-1] < min(sizes[:-1], default=0) == width:
        cause = "the file ends in the middle of this row; if it is whole, add a line break"
        raise source.error(last, cause)
