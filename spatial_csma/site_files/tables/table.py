"""The one reader of tables. Titles give the header and the separator, and units are converted.

A kind of table is a Schema. Whatever is wrong in a file is named by its row.
"""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from air_interface.wording import counted
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.units import LENGTHS, TIMES, Units, converted, in_brackets
from spatial_csma.site_files.tables.values import Row, RowError
from spatial_csma.site_files.tables.workbook import UNCOMPUTED

SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|ERROR|FORMULA)!)"
)
_THING = r"(?:node|mote|device|radio|station)?"
_LABEL = r"(?:id|name|mac|addr|address|eui64)?"
SENDER = rf"{_THING}(?:src|source|from|tx|transmitter|sender){_THING}{_LABEL}"
HEARER = rf"{_THING}(?:dst|dest|destination|to|rx|receiver|target){_THING}{_LABEL}"
CHANNEL = r"(?:channel|chan|ch)(?:id|no|nr|number)?"
_UNIT = re.compile(
    r"db[mw]?|[mu\xb5\u03bc]?w|%|px|pixels|deg(?:rees)?|\xb0|rad|[(\[](?![-+\d.,]+[)\]]).+[)\]]",
    re.IGNORECASE,
)


def word(title: str) -> str:
    """Reduce a title to its letters and digits, in lower case."""
    plain = unicodedata.normalize("NFKC", title[:100]).lower().replace("\u03bc", "u")
    return re.sub(r"[\W_]", "", plain)


def word_outside_brackets(title: str) -> str:
    return word(re.sub(r"[(\[\uff08].*?[)\]\uff09]", "", title[:200]))


class Field(NamedTuple):
    """A column that a kind of table knows."""

    name: str
    spellings: tuple[str, ...]
    """Patterns for the `word` of its title, best first."""
    convert: Callable[[str], Any] | None = None
    """If this is given, `Table.converted_columns` applies it to each cell that is not empty."""
    holds_names: bool = False
    units: Units | None = None
    """The units that it may be in. Its cells are then converted to metres or seconds."""

    def columns_in(self, words: list[str]) -> list[int]:
        """Return the columns that have the best spelling that any column has."""
        for pattern in self.spellings:
            if found := [at for at, one in enumerate(words) if one and re.fullmatch(pattern, one)]:
                return found
        return []


class Schema(NamedTuple):
    """A kind of table."""

    needed: Sequence[Field]
    optional: Sequence[Field]
    word: Callable[[str], str] = word_outside_brackets
    needs_one_of: Sequence[str] = ()
    has_remarks: bool = False
    """Whether the brackets after a length may hold a remark, as in "x (east)"."""

    @property
    def fields(self) -> dict[str, Field]:
        return {field.name: field for field in (*self.needed, *self.optional)}

    def columns_in(self, row: Row) -> dict[str, list[int]]:
        """Return the columns that could be each field, or nothing if the row is no header."""
        words = [self.word(title) for title in _titles(row)]
        if not all(field.columns_in(words) for field in self.needed):
            return {}
        found = {name: at for name, one in self.fields.items() if (at := one.columns_in(words))}
        return found if not self.needs_one_of or found.keys() & self.needs_one_of else {}

    def header_in(self, source: Source) -> "Header | None":
        return find_header(source, self)


class Header(NamedTuple):
    schema: Schema
    separator: str
    line: int
    titles: list[str]
    columns: dict[str, list[int]]
    """The columns that could be each field."""
    units: Row | None = None

    @property
    def last_line(self) -> int:
        return self.units.line if self.units else self.line

    def title(self, name: str) -> str:
        return self.titles[self.columns[name][0]]

    def unit_below(self, name: str) -> str:
        return self.units.cell(self.columns[name][0]) if self.units else ""

    def suffix(self, name: str) -> str:
        """Return the unit that ends this field's title, as in time_ms."""
        spelled = self.schema.word(self.title(name))
        matches = (re.fullmatch(one, spelled) for one in self.schema.fields[name].spellings)
        return next((match.groupdict().get("unit") or "" for match in matches if match), "")

    def said_of(self, name: str) -> list[str]:
        """Return every text that may be this field's unit."""
        said = self.suffix(name), *in_brackets(self.title(name)), self.unit_below(name)
        return [text for text in said if text]


class Table:
    def __init__(self, source: Source, header: Header, may_lack: Collection[str] = ()) -> None:
        """In the fields of `may_lack`, a spreadsheet's #N/A stands for an empty cell."""
        self.source, self.header, self._may_lack = source, header, may_lack
        self.fields = {name: header.schema.fields[name] for name in header.columns}
        self.at = {name: columns[0] for name, columns in header.columns.items()}
        """The column of each field that the table has."""
        for name, columns in header.columns.items():
            if len(columns) > 1:
                both = " and ".join(values.shown(header.titles[at]) for at in columns[:2])
                raise source.error(header.line, f"both {both} could be {name}; keep one")
        self.sizes = {name: size for name, one in self.fields.items() if (size := self._size(one))}
        """The metres or seconds in one unit, for each field whose unit is given."""

    @cached_property
    def rows(self) -> list[Row]:
        return list(self.read())

    def read(self, on_skipped: Callable[[Row], None] = lambda row: None) -> Iterator[Row]:
        """Yield the rows of data. `on_skipped` gets the comments and the rows above the header."""
        header, width = self.header, len(self.header.titles)
        may_lack = [at for name, at in self.at.items() if name in self._may_lack]
        rows = self.source.rows(header.separator)
        for row in checked(self.source, rows, header.last_line, self.at.values(), may_lack):
            if row.commented or row.line < header.line:
                on_skipped(row)
            elif row.line > header.last_line and row.cells != header.titles:
                if len(row.cells) > width:
                    raise self.source.error(
                        row.line,
                        f"{counted(len(row.cells), 'cell')}, but {width} columns; "
                        "put quotes around a cell that holds the separator",
                    )
                yield row

    def __iter__(self) -> Iterator[Row]:
        """Yield `rows`, and tell the source which is being read."""
        for row in self.rows:
            self.source.line = row.line
            yield row
        self.source.line = 0

    def cell(self, row: Row, name: str) -> str:
        return row.cell(self.at[name]) if name in self.at else ""

    def scaled(self, row: Row, name: str) -> str:
        """Return the cell in metres or seconds."""
        if name not in self.sizes:
            return self.cell(row, name)
        points_group = self.header.separator == ";" and self.fields[name].units is not LENGTHS
        return converted(self.cell(row, name), self.sizes[name], ",." if points_group else ",")

    def converted_columns(self) -> dict[str, list[Any]]:
        """Return the values of each field that has a `convert`, with None for an empty cell."""
        columns: dict[str, list[Any]] = {}
        for name, field in self.fields.items():
            if field.convert:
                cells = (self.scaled(row, name) for row in self)
                is_empty = operator.not_ if field.holds_names else values.is_missing
                columns[name] = [None if is_empty(cell) else field.convert(cell) for cell in cells]
        return columns

    def warn_of_ignored(self, expected: Collection[str] = ()) -> None:
        others = (one for at, one in enumerate(self.header.titles) if at not in self.at.values())
        if ignored := [title for title in others if title and word(title) not in expected]:
            self.source.warn(f"ignored the columns {', '.join(map(values.shown, ignored))}")

    def _size(self, field: Field) -> float | None:
        if not field.units:
            return None
        said = self.header.said_of(field.name)
        if field.units is LENGTHS and self.header.schema.has_remarks:
            said = [unit for unit in said if LENGTHS.size_of(unit)]
        try:
            return field.units.size_among(*said)
        except RowError as error:
            raise self.source.error(self.header.last_line, f"{field.name}: {error}") from None


def find_header(source: Source, *schemas: Schema) -> Header | None:
    """Return the likeliest header among the first rows, under any separator.

    Titles, comments and remarks may hold the same words, so the rows below have to bear it out.
    """
    ranked = []
    for separator_rank, (separator, rows) in enumerate(source.first_rows.items()):
        for row, header in _headers(rows, separator, schemas):
            below = [one for one in rows if one.line > row.line and not one.commented]
            fit, kind = _fit(header, below), schemas.index(header.schema)
            is_prose = row.commented and all(len(one.cells) != len(header.titles) for one in below)
            rank = not fit, row.looks_like_data, row.commented, kind, -fit, separator_rank, is_prose
            units = _units(below[0], header) if below else None
            ranked.append((rank, header._replace(units=units)))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def units_in(row: Row, numeric: Iterable[int]) -> list[str] | None:
    """Return each cell's unit, if the row has no number, and a unit in a `numeric` column."""
    units = [cell.strip("()[] -\u2013\u2014").removeprefix("in ") for cell in row.cells]
    if row.commented or any(map(values.is_number, row.cells)):
        return None
    only_dashes = not any(units)
    return units if only_dashes or any(_is_unit(row.cell(at)) for at in numeric) else None


def checked(
    source: Source,
    rows: Iterable[Row],
    line: int,
    columns: Iterable[int],
    may_lack: Collection[int],
) -> Iterator[Row]:
    """Yield the rows, but refuse a spreadsheet's errors in these columns below this line."""
    lacking, columns = [], sorted(columns)
    for row in rows:
        if row.line > line and (row.commented or "#" in "".join(row.cells)):
            if row.commented:  # an error in the first column passes for a comment
                _refuse_error(source, row.line, 0, "#" + row.cell(0).lstrip("#"))
            for column in () if row.commented else columns:
                if column not in may_lack or row.cell(column) != "#N/A":
                    _refuse_error(source, row.line, column, row.cell(column))
            if "#N/A" in map(row.cell, may_lack):
                lacking.append(row.line)
        yield row
    if lacking:
        more = f", as in {len(lacking) - 1:,} more rows" if lacking[1:] else ""
        source.warn(f"took the error #N/A for an empty cell{more}", lacking[0])


def _refuse_error(source: Source, line: int, column: int, cell: str) -> None:
    if SPREADSHEET_ERROR.fullmatch(cell):
        cause = f"{cell}, a spreadsheet's error; mend or delete it"
        if cell == UNCOMPUTED:
            cause = (
                "a formula with no stored result; open the workbook in a spreadsheet and save it"
            )
        raise source.error(line, f"column {column + 1} holds {cause}")


def _headers(
    rows: list[Row], separator: str, schemas: Sequence[Schema]
) -> Iterator[tuple[Row, Header]]:
    """A comment can be the header only if no row of numbers is above it."""
    past_numbers = False
    for row in rows:
        for schema in () if row.commented and past_numbers else schemas:
            if columns := schema.columns_in(row):
                yield row, Header(schema, separator, row.line, _titles(row), columns)
                break
        if row.looks_like_data and not row.commented:
            past_numbers |= 2 * sum(map(values.is_number, row.cells)) >= len(row.cells)


def _fit(header: Header, rows: list[Row]) -> int:
    """Count the rows that have the needed cells. Names fit too easily, so they count just once."""
    needed = [(header.columns[one.name][0], one.holds_names) for one in header.schema.needed]
    fitting = sum(
        len(row.cells) <= len(header.titles)
        and all(
            row.cell(at) if is_name else values.is_number(row.cell(at)) for at, is_name in needed
        )
        for row in rows
    )
    return min(fitting, 1) if all(is_name for _, is_name in needed) else fitting


def _titles(row: Row) -> list[str]:
    """Where spaces are the separator, "x (m)" has become two cells, which are joined again."""
    return re.sub(r"\0([(\[][^\0]*[)\]])", r" \1", "\0".join(row.cells)).split("\0")


def _units(row: Row, header: Header) -> Row | None:
    fields = header.schema.fields
    numeric = sorted(at[0] for name, at in header.columns.items() if not fields[name].holds_names)
    with_units = sorted(at[0] for name, at in header.columns.items() if fields[name].units)
    meant = next((some for some in (numeric, with_units) if len(some) == len(row.cells)), None)
    if header.separator == " " and meant:  # spaces have swallowed the blank cells
        given = dict(zip(meant, row.cells, strict=True))
        row = row._replace(cells=[given.get(column, "") for column in range(len(header.titles))])
    units = units_in(row, numeric)
    return Row(row.line, units) if units else None


def _is_unit(cell: str) -> bool:
    bare = cell[:30].removeprefix("in ")
    return bool(_UNIT.fullmatch(cell) or LENGTHS.size_of(bare) or TIMES.size_of(bare))
