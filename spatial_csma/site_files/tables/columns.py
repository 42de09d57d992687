"""Whole columns of cells, converted at once. A bad cell is named by its line."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, SupportsInt, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.geometry import Indices
from spatial_csma.site_files.tables import delimited
from spatial_csma.site_files.tables.source import Source

Value = TypeVar("Value")

_BATCH = 2**12
_COMMENT = re.compile(rb"^[^\S\n]*(?:#|//)", re.MULTILINE)


@dataclass(frozen=True)
class Column:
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
        """The value of each different cell, and which of those each row has."""
        encoded = self.cells.dictionary_encode().combine_chunks()
        codes, values = encoded.indices.to_numpy(), []
        for code, cell in enumerate(_texts(encoded.dictionary)):
            try:
                values.append(convert(cell.strip().strip("\u200b\ufeff")))
            except ValueError as error:
                raise self.error(np.argmax(codes == code), error) from None
        return values, codes

    def converted(self, convert: Callable[[str], float]) -> Any:
        values, codes = self.distinct(convert)
        return np.array(values)[codes]

    def cast(self, kind: Any) -> Any:
        """By Arrow, with empty cells as nulls; None unless every cell is plain enough for it."""
        cells = self.cells
        if pc.any(empty := pc.equal(cells, "")).as_py():
            cells = pc.if_else(empty, None, cells)
        with suppress(pa.ArrowInvalid):
            cells[:100].cast(kind)  # failing is slow, so fail on a few
            return cells.cast(kind)
        return None


def _texts(cells: Any) -> Iterator[str]:
    for start in range(0, len(cells), _BATCH):
        yield from cells[start : start + _BATCH].to_pylist()


def _of_rows(source: Source, rows: Iterator[delimited.Row], at: list[int]) -> list[Column]:
    """A short row counts as ending in empty cells."""
    lines = array("q")
    chunks: list[list[Any]] = [[] for _ in at]
    while batch := list(islice(rows, _BATCH)):
        lines.extend(row.line for row in batch)
        for own, i in zip(chunks, at, strict=True):
            cells = [row.cells[i] if i < len(row.cells) else "" for row in batch]
            own.append(pa.array(cells, pa.string()))
    return [Column(source, pa.chunked_array(own, pa.string()), lines) for own in chunks]


def below(source: Source, separator: str, line: int, width: int, at: list[int]) -> list[Column]:
    """The columns `at` of the table that follows this line."""
    if not source.is_workbook:
        if separator != " " and (columns := _by_arrow(source, separator, line, width, at)):
            return columns
        _refuse_large_and_irregular(source, separator, line, width)
    rows = rows_below(source, separator, line, width)
    if not source.is_workbook:
        rows = _none_short(source, rows, separator, width, max(at) + 1)
    return _of_rows(source, rows, at)


def rows_below(source: Source, separator: str, line: int, width: int) -> Iterator[delimited.Row]:
    """Those that follow this line, without comments."""
    for row in source.rows(separator):
        if row.line <= line or row.commented:
            continue
        if len(row.cells) > width:
            raise source.error(row.line, delimited.too_wide(row, width))
        yield row


def _none_short(
    source: Source, rows: Iterable[delimited.Row], separator: str, width: int, needed: int
) -> Iterator[delimited.Row]:
    """People leave out a last column of remarks. Any other lost cell would be misread."""
    written = [text.count(separator) + 1 for text in source.text_lines()]
    sizes, last = [], 0
    for row in rows:
        size = len(row.cells) if separator == " " else max(len(row.cells), written[row.line - 1])
        if size < needed:
            raise source.error(row.line, f"{counted(size, 'cell')}, but {width} columns")
        sizes.append(size)
        last = row.line
        yield row
    if last == len(written) and sizes[-1] < min(sizes[:-1], default=0) == width:
        cause = "the file ends in the middle of this row; if it is whole, add a line break"
        raise source.error(last, cause)


def _by_arrow(
    source: Source, separator: str, line: int, width: int, at: list[int]
) -> list[Column] | None:
    """Only for a regular table: one full row on each line, and no comments."""
    data, start = source.utf8, 0
    for _ in range(line):
        start = data.find(b"\n", start) + 1 or len(data)
    end = len(data) - len(tail := data[-1000:]) + len(tail.rstrip(b"\n"))
    rows = data.count(b"\n", start, end) + 1
    if start >= end or not separator.isascii() or _has_comments_or_odd_quotes(data, start):
        return None
    names = [str(column) for column in range(width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(data)[start:end],
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[column] for column in at],
            ),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    blank = np.ones(len(table), bool)
    for cells in table.columns:
        if blank.any():
            blank &= pc.equal(pc.ascii_trim_whitespace(cells), "").to_numpy()
    if blank.any() or len(table) != rows:
        return None
    lines = range(line + 1, line + 1 + len(table))
    return [Column(source, cells, lines) for cells in table.columns]


def _has_comments_or_odd_quotes(data: bytes, start: int) -> bool:
    marked = data.find(b"#", start) >= 0 or data.find(b"/", start) >= 0
    if marked and _COMMENT.search(data, start):
        return True
    quoted = data.find(b'"', start) >= 0
    return quoted and (data.find(b' "', start) >= 0 or data.count(b'"', start) % 2 == 1)


def _refuse_large_and_irregular(source: Source, separator: str, line: int, width: int) -> None:
    if source.utf8.count(b"\n") < delimited.MAX_ROWS:
        return
    last = source.utf8.rstrip(b"\n").count(b"\n") + 1
    for number, text in islice(enumerate(source.text_lines(), 1), line, last):
        if text.count(separator) != width - 1 or text.startswith(("#", "//", separator * 2)):
            raise source.error(
                number,
                f"expected {width} cells; a table of over {delimited.MAX_ROWS:,} lines "
                "can have no comments, and no short or empty rows",
            )
