"""`traffic.file`: a table of `slot`, `link` and, optionally, `packets`."""

import re
from typing import NamedTuple

from air_interface.errors import InputError
from spatial_csma.site_files import text_files, unpacking
from spatial_csma.site_files.tables import columns, spreadsheet_errors, titles, values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.header import headers
from spatial_csma.site_files.tables.source import Source

_SPELLINGS = {"slot": ["slot"], "link": ["link|id"], "packets": ["packets|count"]}
_RANGES = {"slot": 2 * 10**9, "packets": 10_000}


class Arrival(NamedTuple):
    place: str
    """Within the file, such as "line 3"."""
    slot: int
    link: str
    packets: int


def parse_arrivals(data: bytes, name: str, notes: list[str]) -> list[Arrival]:
    content = unpacking.unpacked(data, name, text_files.MAX_FILE_BYTES)
    source = Source(content, name, notes, _meanings)
    if not (header := next(headers(source, _meanings, names=["link"]), None)):
        _ = source.is_workbook or source.utf8  # it says why this is no text
        raise InputError(f"{name} has no header with the columns slot and link")
    if twice := [meaning for meaning, found in header.candidates.items() if found[1:]]:
        raise source.error(header.line, f"two columns give the {twice[0]}")
    at = {meaning: found[0] for meaning, found in header.candidates.items()}
    if ignored := [one for i, one in enumerate(header.titles) if one and i not in at.values()]:
        source.note(f"ignored the columns {', '.join(map(repr, ignored))}")
    for key in at:
        if key in _RANGES and (unit := header.unit(key)).lower() not in ("", key, f"{key}s"):
            raise source.error(header.last_line, f"{key} is a count, not in {values.shown(unit)}")
    below = source, header.separator, header.last_line
    spreadsheet_errors.refuse(*below, at.values(), ())
    arrivals = []
    for row in columns.rows_below(*below, len(header.titles)):
        if row.cells == header.titles:
            continue
        try:
            slot, packets = (_whole(row.cell(at[key]), key) if key in at else 1 for key in _RANGES)
        except ValueError as error:
            raise source.error(row.line, error) from None
        arrivals.append(
            Arrival(f"{source.row_word} {row.line}", slot, row.cell(at["link"]), packets)
        )
    if not arrivals:
        raise InputError(f"{name} lists no arrival")
    return arrivals


def _meanings(row: Row) -> dict[str, list[int]]:
    words = list(map(titles.word, titles.rejoined(row.cells)))
    found = {key: list(at) for key, at in titles.candidates(words, _SPELLINGS).items()}
    return found if found.keys() >= {"slot", "link"} else {}


def _whole(cell: str, what: str) -> int:
    # Not 1.000 or 1,000, which some spreadsheets write for a thousand.
    if values.is_number(cell) and not re.search(r"[.,]\d{3}$", cell):
        number = values.number(cell, what, 0, _RANGES[what])
        if number.is_integer():
            return int(number)
    raise ValueError(f"{what} {values.shown(cell)} is not a whole number, in plain digits")
