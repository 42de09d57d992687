"""A plain table whose columns go by their titles, read row by row."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from spatial_csma.site_files import text_files, unpacking
from spatial_csma.site_files.tables import columns, spreadsheet_errors, titles
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.header import headers
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units import Units, converted, in_brackets

Entry = TypeVar("Entry")


class Column(NamedTuple):
    spellings: Sequence[str]
    """Patterns for its title's letters and digits, best first."""
    units: Units | None = None
    """Those that it may be in. None for a column of names."""


def read_listing(
    data: bytes,
    name: str,
    notes: list[str],
    wanted: Mapping[str, Column],
    is_enough: Callable[[Collection[str]], bool],
    entry_of: Callable[[str, dict[str, str]], Entry],
) -> list[Entry] | None:
    """None if no header `is_enough`. `entry_of` gets a row's place and cells, and may refuse it."""

    def meanings(row: Row) -> dict[str, list[int]]:
        words = list(map(_word, titles.rejoined(row.cells)))
        found = titles.candidates(words, {key: one.spellings for key, one in wanted.items()})
        return {key: list(at) for key, at in found.items()} if is_enough(found) else {}

    content = unpacking.unpacked(data, name, text_files.MAX_FILE_BYTES)
    source = Source(content, name, notes, meanings)
    names = [key for key, column in wanted.items() if column.units is None]
    if not (header := next(headers(source, meanings, names=names), None)):
        _ = source.is_workbook or source.utf8  # it says why this is no text
        return None
    if twice := [meaning for meaning, found in header.candidates.items() if found[1:]]:
        raise source.error(header.line, f"two columns give the {twice[0]}")
    at = {meaning: found[0] for meaning, found in header.candidates.items()}
    if ignored := [one for i, one in enumerate(header.titles) if one and i not in at.values()]:
        source.note(f"ignored the columns {', '.join(map(repr, ignored))}")
    sizes = {}
    for key, column in wanted.items():
        if key in at and column.units:
            title = header.title(key)
            suffix = titles.candidates([_word(title)], {key: column.spellings})[key][0].groupdict()
            said = suffix.get("unit") or "", in_brackets(title), header.unit(key)
            try:
                sizes[key] = column.units.size_among(*said) or 1
            except ValueError as error:
                raise source.error(header.last_line, f"{key}: {error}") from None
    below = source, header.separator, header.last_line
    spreadsheet_errors.refuse(*below, at.values(), ())

    marks = ",." if header.separator == ";" else ","

    def entries() -> Iterator[Entry]:
        for row in columns.rows_below(*below, len(header.titles)):
            if row.cells != header.titles:
                try:
                    cells = {
                        key: converted(row.cell(at[key]), sizes.get(key, 1), marks) for key in at
                    }
                    yield entry_of(f"{source.row_word} {row.line}", cells)
                except ValueError as error:
                    raise source.error(row.line, error) from None

    return list(entries())


def _word(title: str) -> str:
    return titles.word(re.sub(r"[(\[\uff08].*", "", title[: titles.MAX_LENGTH]))
