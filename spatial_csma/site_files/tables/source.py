"""A file's content in the forms that readers need: text, lines of fields, and rows of cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property, partial
from typing import Self

from air_interface.errors import InputError
from spatial_csma.site_files import text_files
from spatial_csma.site_files.tables import workbook
from spatial_csma.site_files.tables.values import MAX_ROWS, SAMPLE_ROWS, Row, RowError, trimmed

MAX_TEXT_BYTES = 64 * 2**20
"""With MAX_ROWS, this limits what Python parses. Only a table that Arrow reads may be larger."""
HEAD_BYTES = 2**16
_MAX_LINE_LENGTH = 100_000
# A comma comes after the semicolon and the tab, because in such files it is a decimal mark.
_SEPARATORS = "\t;|, "
_DECLARED = re.compile(r'"?sep=(.)"?$', re.IGNORECASE | re.MULTILINE)  # as Excel writes it
_K7_JSON = re.compile(r'\{.*":')  # its quotes would upset those of the table below


class Source:
    def __init__(
        self,
        data: bytes,
        name: str,
        warnings: list[str],
        fits: Callable[["Source"], object] = lambda sheet: False,
        limit: int = text_files.MAX_FILE_BYTES,
        noun: str = "link",
    ) -> None:
        """`fits` recognises the right sheet of a workbook. `noun` is what a layout places."""
        self.name, self.warnings, self.noun, self._fits = name, warnings, noun, fits
        self._data = text_files.unpacked(data, name, limit)
        self.is_workbook = self._data.startswith(workbook.MARKS)
        self.row_word = "row" if self.is_workbook else "line"
        """What messages call a row. A reader may change it, for instance to "mote"."""
        self.line = 0
        """The number of the row that is being read, or 0 if none is."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, RowError):
            raise self.error(self.line, error) from None

    @cached_property
    def utf8(self) -> bytes:
        """The text, which is empty for a workbook."""
        return b"" if self.is_workbook else text_files.as_utf8(self._data, self.name, self.warnings)

    @cached_property
    def text(self) -> str:
        if text_files.exceeds(len(self.utf8), MAX_TEXT_BYTES):
            raise InputError(f"{self.name} is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
        return self.utf8.decode()

    @cached_property
    def head(self) -> str:
        """The first lines of the text, by which its format is recognised."""
        text = self.utf8[:HEAD_BYTES].decode(errors="ignore")  # the cut may split a character
        return text if len(self.utf8) <= HEAD_BYTES else text.rpartition("\n")[0] or text

    def lines(self) -> Iterator[list[str]]:
        """Yield the fields of each line that is not empty or a comment."""
        self.refuse_over(MAX_ROWS, "lines", self.utf8.count(b"\n"))
        for line, fields in _fields(self.text):
            self.line = line
            yield fields
        self.line = 0

    @cached_property
    def first_lines(self) -> list[list[str]]:
        return [fields for _, fields in _fields(self.head)][:SAMPLE_ROWS]

    def rows(self, separator: str) -> Iterator[Row]:
        if self.is_workbook:
            return iter(self._sheet)
        self.refuse_over(MAX_ROWS, "rows", self.utf8.count(b"\n"))
        return self._split(self.text, separator)

    @cached_property
    def first_rows(self) -> dict[str, list[Row]]:
        """The first rows under each possible separator. A reader's titles tell which is right."""
        if self.is_workbook:
            return {"": self._sheet[:SAMPLE_ROWS]}
        declared = _DECLARED.match(self.head)
        found: dict[str, list[Row]] = {}
        for separator in declared[1] if declared else _SEPARATORS:
            found[separator], wanted = [], SAMPLE_ROWS
            with suppress(InputError):  # under a wrong separator, a quote may stay open
                for row in self._split(self.head, separator):
                    found[separator].append(row)
                    if not (wanted := wanted - (not row.commented)):
                        break
        return found

    def separator_of_numbers(self, among: Iterable[str]) -> str:
        """With no titles to go by, choose what gives most rows of numbers from fewest cells."""

        def merit(separator: str) -> tuple[int, int]:
            rows = [row for row in self.first_rows[separator] if not row.commented]
            numeric = [row for row in rows if row.looks_like_data]
            return len(numeric), -sum(bool(cell) for row in numeric for cell in row.cells)

        return max(among, key=merit)

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}" if line else self.name

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def warn(self, text: str, line: int = 0) -> None:
        self.warnings.append(f"{self.place(line)}: {text}")

    def refuse_over(self, limit: int, what: str, count: int) -> None:
        if text_files.exceeds(count, limit):
            raise InputError(f"{self.name} has more than the limit of {limit:,} {what}")

    def _split(self, text: str, separator: str) -> Iterator[Row]:
        """Yield every row that has content. Comments are marked, since one may be the header."""
        lines = text.removesuffix("\n").split("\n")
        if _DECLARED.match(lines[0]) or _K7_JSON.match(lines[0]):
            lines[0] = ""
        if separator == " ":
            lines = [line.replace("\t", " ").replace("\xa0", " ").strip(" ") for line in lines]
        split = partial(csv.reader, delimiter=separator, skipinitialspace=True)
        # The reader takes a line only when it is asked for a row, or while a quote is open.
        unread = (line + "\n" for line in lines)
        reader, comments = split(unread), 0
        try:
            while (number := reader.line_num + comments) < len(lines):
                if len(line := lines[number]) >= _MAX_LINE_LENGTH:
                    raise self.error(number + 1, f"over {_MAX_LINE_LENGTH} characters")
                if line.lstrip().startswith(("#", "//")):
                    cells = next(split([next(unread).strip().lstrip("#/ ")]))
                    if line.startswith(f"#{separator}") and separator != " ":
                        cells[:1] = ["id"]  # in "#,x,y" the mark heads a column
                    comments += 1
                    yield Row(number + 1, trimmed(cells), commented=True)
                elif cells := trimmed(next(reader)):
                    yield Row(reader.line_num + comments, cells)
        except csv.Error as error:
            raise self.error(number + 1, f"{error}; is a quote left open?") from None

    @cached_property
    def _sheet(self) -> list[Row]:
        def fits(first_rows: list[Row]) -> bool:
            sheet = copy(self)
            sheet.first_rows = {"": first_rows}
            return bool(self._fits(sheet))

        return workbook.read(self._data, self.name, self.warnings, fits)


def _fields(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (fields := line.partition("#")[0].split()) and not fields[0].startswith("//"):
            yield number, fields
