"""Finds a table's header and, by it, the separator; and a row of units below it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from spatial_csma.site_files.tables.delimited import Row, is_number
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.titles import rejoined
from spatial_csma.site_files.tables.units import LENGTHS, TIMES

Meanings = Callable[[Row], dict[str, list[int]]]
"""A kind of table: the columns that could have each meaning, and none if the row is no header."""

_UNIT = re.compile(
    r"db[mw]?|[mu\xb5\u03bc]?w|%|px|pixels|deg(?:rees)?|\xb0|rad|[(\[](?![-+\d.,]+[)\]]).+[)\]]",
    re.IGNORECASE,
)


class Header(NamedTuple):
    separator: str
    line: int
    titles: list[str]
    candidates: dict[str, list[int]]
    units: Row | None = None
    """The row below, if it holds units."""
    commented: bool = False

    @property
    def last_line(self) -> int:
        return self.units.line if self.units else self.line

    def title(self, meaning: str) -> str:
        return self.titles[self.candidates[meaning][0]]

    def unit(self, meaning: str) -> str:
        return self.units.cell(self.candidates[meaning][0]) if self.units else ""


def headers(source: Source, meanings: Meanings, names: Collection[str] = ()) -> Iterator[Header]:
    """Among the first rows, under each separator in turn. A comment may be one.

    `names` are the meanings that hold names, and so have no unit.
    """
    for separator, rows in source.first_rows.items():
        for at, row in enumerate(rows):
            if found := meanings(row):
                titles = rejoined(row.cells)
                header = Header(separator, row.line, titles, found, None, row.commented)
                below = next((one for one in rows[at + 1 :] if not one.commented), None)
                yield header._replace(units=below and _units(below, header, names))


def find(source: Source, meanings: Meanings, names: Collection[str] = ()) -> Header | None:
    """The first row that is a header; failing that, such a comment."""
    comment = None
    for header in headers(source, meanings, names):
        if not header.commented:
            return header
        comment = comment or header
    return comment


def _units(row: Row, header: Header, names: Collection[str]) -> Row | None:
    numeric = sorted(at[0] for key, at in header.candidates.items() if key not in names)
    if header.separator == " " and len(row.cells) == len(numeric):  # the blank cells are lost
        given = dict(zip(numeric, row.cells, strict=True))
        row = row._replace(cells=[given.get(column, "") for column in range(len(header.titles))])
    units = units_in(row, numeric)
    return Row(row.line, units) if units else None


def units_in(row: Row, numeric: Iterable[int]) -> list[str] | None:
    """Each cell's unit, if the row has no number, and a unit in one of the `numeric` columns."""
    cells = map(row.cell, numeric)
    units = [cell.strip("()[] -\u2013\u2014").removeprefix("in ") for cell in row.cells]
    if row.commented or any(map(is_number, row.cells)):
        return None
    only_dashes = not any(units)
    return units if only_dashes or any(map(_is_unit, cells)) else None


def _is_unit(cell: str) -> bool:
    bare = cell[:30].removeprefix("in ")
    return bool(_UNIT.fullmatch(cell) or LENGTHS.size_of(bare) or TIMES.size_of(bare))
