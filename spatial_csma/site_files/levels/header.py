"""Which column of a table of measurements holds what."""

import re
from typing import NamedTuple

from spatial_csma.site_files.levels import titles as level_titles
from spatial_csma.site_files.levels.titles import LEVELS
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units_row import units_in

_MAX_COLUMNS = 256


class Header(NamedTuple):
    separator: str
    line: int
    titles: list[str]
    candidates: dict[str, list[int]]
    """The columns that could have each meaning."""
    units: Row | None = None
    """The row below, if it holds units."""

    @property
    def level(self) -> str | None:
        """The kind that counts; None in a table of delivery ratios alone."""
        return next((meaning for meaning in LEVELS if meaning in self.candidates), None)

    @property
    def last_line(self) -> int:
        return self.units.line if self.units else self.line

    def title(self, meaning: str) -> str:
        return self.titles[self.candidates[meaning][0]]

    def unit(self, meaning: str) -> str:
        cells, column = self.units.cells if self.units else [], self.candidates[meaning][0]
        return cells[column] if column < len(cells) else ""


def find(source: Source) -> Header | None:
    """The first row that names two ends and a level or a ratio; failing that, such a comment."""
    for commented in (False, True):
        for separator, rows in source.first_rows.items():
            for at, row in enumerate(rows):
                if row.commented == commented and (header := _header(row, separator)):
                    below = next((one for one in rows[at + 1 :] if not one.commented), None)
                    return header._replace(units=below and _units(below, header))
    return None


def _header(row: Row, separator: str) -> Header | None:
    if not 3 <= len(row.cells) <= _MAX_COLUMNS or sum(map(values.is_number, row.cells)) > 1:
        return None
    # Split at spaces, "rssi (dBm)" has become two cells.
    titles = re.sub(r"\0([(\[][^\0]*[)\]])", r" \1", "\0".join(row.cells)).split("\0")
    found = level_titles.meanings(titles)
    return Header(separator, row.line, titles, found) if found else None


def _units(row: Row, header: Header) -> Row | None:
    numeric = sorted(at[0] for key, at in header.candidates.items() if key not in ("src", "dst"))
    if header.separator == " " and len(row.cells) == len(numeric):  # the blank cells are lost
        given = dict(zip(numeric, row.cells, strict=True))
        row = row._replace(cells=[given.get(column, "") for column in range(len(header.titles))])
    units = units_in(row, numeric)
    return Row(row.line, units) if units else None
