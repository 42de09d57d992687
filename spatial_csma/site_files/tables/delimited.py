"""Splits delimited text into rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from air_interface.errors import InputError
from spatial_csma.site_files.tables.values import is_number

MAX_ROWS = 2**20  # as in Excel
SAMPLE_ROWS = 60
"""A file's format and header are recognised from this many rows."""
_MAX_LINE_LENGTH = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False
    uncomputed: tuple[int, ...] = ()
    """The columns in which a workbook has a formula with no stored result, and so no text."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def looks_like_data(self) -> bool:
        return sum(map(is_number, self.cells)) >= 2


def split_lines(text_lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    """Yield every row that has content. Comments are marked, since one may be the header."""
    comments: list[Row] = []
    line_number = 0
    between_rows = True

    def lines() -> Iterator[str]:
        nonlocal line_number, between_rows
        for line in text_lines:
            line_number += 1
            line += "\n"
            if len(line) > _MAX_LINE_LENGTH:
                raise InputError(f"{name}, line {line_number}: over {_MAX_LINE_LENGTH} characters")
            if separator == " ":
                line = line.replace("\t", " ").replace("\xa0", " ").strip(" \n") + "\n"
            if between_rows and line.lstrip().startswith(("#", "//")):
                content = [line.strip().lstrip("#/ ")]
                cells = next(csv.reader(content, delimiter=separator, skipinitialspace=True))
                if line.startswith(f"#{separator}") and separator != " ":
                    cells[0] = "id"  # in "#,x,y" the mark heads a column
                comments.append(Row(line_number, trimmed(cells), commented=True))
            else:
                between_rows = False
                yield line

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            yield from comments
            comments.clear()
            between_rows = True
            if cells := trimmed(cells):
                yield Row(line_number, cells)
    except csv.Error as error:
        raise InputError(f"{name}, line {line_number}: {error}; is a quote left open?") from None
    yield from comments


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
