"""A delimited text file as rows of cells: separators, comments and blank rows are found here."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from air_interface.errors import InputError
from air_interface.wording import counted

# A comma comes after the semicolon and the tab, because in such files it is a decimal mark.
SEPARATORS = "\t;|, "
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MAX_ROWS = 2**20  # as in Excel
SAMPLE_ROWS = 60
_MAX_LINE_LENGTH = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False
    uncomputed: tuple[int, ...] = ()
    """In a workbook, the columns of formulas with no stored result. Their cells are empty."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def looks_like_data(self) -> bool:
        return sum(map(is_number, self.cells)) >= 2


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.replace("\u2212", "-")) is not None


def to_number(cell: str) -> float:
    return float(cell.replace("\u2212", "-").replace(",", "."))


def too_wide(row: Row, width: int) -> str:
    return (
        f"{counted(len(row.cells), 'cell')}, but {width} columns; "
        "put quotes around a cell that holds the separator"
    )


def refuse_too_many(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")


def numeric_rows(lines: Iterable[str], separator: str) -> int:
    """How many of the first rows hold two numbers when split this way."""
    count = 0
    try:
        rows = (row for row in split_lines(lines, separator, "") if not row.commented)
        for row in islice(rows, SAMPLE_ROWS):
            # "1 2,5 3,5 4,5" must not pass for comma-separated.
            mixed = separator == "," and any(re.search(r"^\d+ +[+-]?\d+$", c) for c in row.cells)
            count += row.looks_like_data and not mixed
    except InputError:
        pass
    return count


def split_lines(text_lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    """Every row that has any content. A comment comes too, marked, as it may be the header."""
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
