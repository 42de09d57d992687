"""`traffic.file`: a table of `slot`, `link` and, optionally, `packets`."""

import re
from typing import NamedTuple

from air_interface.errors import InputError
from spatial_csma.site_files import text_files, unpacking
from spatial_csma.site_files.tables import spreadsheet_errors, values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Source, word

_TITLES = {"slot": "slot", "link": "link", "id": "link", "packets": "packets", "count": "packets"}
_SPREADSHEET_ERROR = r"[A-Z/0]+[!?]|N/A"
_RANGES = {"slot": 2 * 10**9, "packets": 10_000}


class Arrival(NamedTuple):
    place: str
    """Within the file, such as "line 3"."""
    slot: int
    link: str
    packets: int


def parse_arrivals(data: bytes, name: str, notes: list[str]) -> list[Arrival]:
    source = Source(unpacking.unpacked(data, name, text_files.MAX_FILE_BYTES), name, notes)
    separator, header = _header(source)
    meanings = [_TITLES.get(word(cell)) for cell in header.cells]
    if twice := [m for m in meanings if m and meanings.count(m) > 1]:
        raise source.error(header.line, f"two columns give the {twice[0]}")
    if ignored := [cell for cell, m in zip(header.cells, meanings, strict=True) if cell and not m]:
        source.note(f"ignored the columns {', '.join(map(repr, ignored))}")
    arrivals, counting = [], [column for column, meaning in enumerate(meanings) if meaning]
    for row in source.rows(separator):
        if row.line <= header.line or row.cells == header.cells:
            continue
        if row.uncomputed and (fault := spreadsheet_errors.fault_in(row, counting)):
            raise source.error(row.line, fault)
        if row.commented:
            if len(row.cells) == len(meanings) and re.fullmatch(_SPREADSHEET_ERROR, row.cells[0]):
                raise source.error(row.line, f"#{row.cells[0]} is a spreadsheet's error")
            continue
        try:
            if len(row.cells) > len(meanings):
                raise ValueError(f"it has {len(row.cells)} cells, and the header {len(meanings)}")
            cells = dict.fromkeys(meanings, "") | dict(zip(meanings, row.cells, strict=False))
            slot, packets = (_whole(cells.get(key, "1"), key) for key in _RANGES)
        except ValueError as error:
            raise source.error(row.line, error) from None
        arrivals.append(Arrival(f"{source.row_word} {row.line}", slot, cells["link"], packets))
    if not arrivals:
        raise InputError(f"{name} lists no arrival")
    return arrivals


def _header(source: Source) -> tuple[str, Row]:
    for separator, rows in source.first_rows.items():
        for row in rows:
            if {"slot", "link"} <= {_TITLES.get(word(cell)) for cell in row.cells}:
                return separator, row
    _ = source.is_workbook or source.utf8  # it says why this is no text
    raise InputError(f"{source.name} has no header with the columns slot and link")


def _whole(cell: str, what: str) -> int:
    # Not 1.000 or 1,000, which some spreadsheets write for a thousand.
    if values.is_number(cell) and not re.search(r"[.,]\d{3}$", cell):
        number = values.number(cell, what, 0, _RANGES[what])
        if number.is_integer():
            return int(number)
    raise ValueError(f"{what} {values.shown(cell)} is not a whole number, in plain digits")
