"""A file's content in the forms that readers look at: text, fields and rows of cells."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import chain, islice

from air_interface.errors import InputError
from spatial_csma.site_files import text_files
from spatial_csma.site_files.tables import delimited
from spatial_csma.site_files.tables.delimited import SAMPLE_ROWS, SEPARATORS, Row
from spatial_csma.site_files.tables.workbook import IsHeader, is_workbook, workbook_rows

MAX_ROWS = 10_000_000
MAX_LINE_BYTES = 256 * 2**20
MAX_FIELDS = 15_000_000
"""On one line. BonnMotion has all of a node's motion there."""
_HEAD_BYTES = 2**16
_DECLARED = re.compile(r'"?sep=(.)"?(?=\n)', re.IGNORECASE)  # as Excel writes it

Line = tuple[int, list[str]]
"""Its number and its fields."""


class Likeness(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """Enough to read the file under the format's own key, and too little to name it elsewhere."""
    LIKELY = 2
    """Enough to name it, once the reader of another key has failed."""
    CERTAIN = 3


@dataclass
class Source:
    data: bytes
    name: str
    notes: list[str]
    is_header: IsHeader | None = None
    """Of the table that is wanted, by which a workbook's sheet is chosen."""
    noun: str = "link"
    """What a layout places."""

    @property
    def is_workbook(self) -> bool:
        return is_workbook(self.data)

    @cached_property
    def text(self) -> str:
        """For small files. `blocks`, `lines` and `rows` take far less memory."""
        return self.utf8.decode()

    @cached_property
    def utf8(self) -> bytes:
        """The same as `text`. A large file is usually just that already, and is not copied."""
        self.refuse_over(MAX_ROWS, "lines", self._recoded.count(b"\n"))
        return self._recoded

    @cached_property
    def _recoded(self) -> bytes:
        return text_files.as_utf8(self.data, self.name, self.notes)

    def refuse_over(self, limit: int, what: str, count: int) -> None:
        if count > limit:
            raise InputError(f"{self.name} has more than the limit of {limit:,} {what}")

    def blocks(self) -> Iterator[str]:
        """The text in pieces of whole lines, each without its last line break."""
        data, start = self.utf8, 0
        while start <= len(data):
            end = data.find(b"\n", start + text_files.BLOCK_BYTES)
            end = len(data) if end < 0 else end
            self._refuse_long_line(max(start, data.rfind(b"\n", start, end) + 1), end)
            yield str(memoryview(data)[start:end], "utf-8")
            start = end + 1

    def text_lines(self) -> Iterator[str]:
        return (line for block in self.blocks() for line in block.split("\n"))

    def _refuse_long_line(self, start: int, end: int) -> None:
        limit, kind = MAX_LINE_BYTES, ""
        if limit // 4 < end - start <= limit and not self.utf8[start:end].isascii():
            limit, kind = limit // 4, " that is not ASCII"  # a character may then take four bytes
        if end - start > limit:
            line = self.utf8.count(b"\n", 0, start) + 1
            raise self.error(line, f"longer than the limit of {limit >> 20} MiB for a line{kind}")

    @cached_property
    def head(self) -> str:
        """The start of the text, which is enough to recognise it. Empty if this is no text."""
        for size in range(_HEAD_BYTES, _HEAD_BYTES - 4, -1):  # the cut may split a character
            with suppress(InputError):
                text = text_files.decode(self.data[:size], self.name, [])
                return text if len(self.data) <= size else text.rpartition("\n")[0] or text
        return ""

    @cached_property
    def first_lines(self) -> list[list[str]]:
        return [fields for _, fields in islice(self._fields(self.head.split("\n")), SAMPLE_ROWS)]

    def lines(self) -> Iterator[Line]:
        """Split at blanks, without comments and empty lines."""
        return self._fields(self.text_lines())

    def _fields(self, lines: Iterable[str]) -> Iterator[Line]:
        for number, line in enumerate(lines, 1):
            fields = line.partition("#")[0].split(None, MAX_FIELDS)
            if len(fields) > MAX_FIELDS:
                raise self.error(number, f"more than the limit of {MAX_FIELDS:,} fields on a line")
            if fields and not fields[0].startswith("//"):
                yield number, fields

    @cached_property
    def first_rows(self) -> dict[str, list[Row]]:
        """By separator. Names are no numbers, so only a reader can tell which one is right."""
        if self.is_workbook:
            return {"": self._sheet[:SAMPLE_ROWS]}
        declared = _DECLARED.match(self.head)
        found: dict[str, list[Row]] = {}
        for separator in declared[1] if declared else SEPARATORS:
            found[separator] = []
            with suppress(InputError):
                rows = self._rows(iter(self.head.removesuffix("\n").split("\n")), separator)
                found[separator] += islice(rows, SAMPLE_ROWS)
        return found

    def rows(self, separator: str | None = None) -> Iterator[Row]:
        """With no separator, it is a table of numbers, and they tell which it has."""
        if self.is_workbook:
            return iter(self._sheet)
        delimited.refuse_too_many(breaks := self._recoded.count(b"\n"), self.name)
        if separator is None:
            lines = islice(self.text_lines(), breaks + (not self.utf8.endswith(b"\n")))
            return self._rows(lines, self._separator_of_numbers(), skip_json=False)
        return self._rows(self.text_lines(), separator)

    def _separator_of_numbers(self) -> str:
        if declared := _DECLARED.match(self.head):
            return declared[1]
        # With no row of numbers at all, the commonest separator gives the best error message.
        usual = max(SEPARATORS[:-1], key=self.head[:10_000].count)
        return max(
            SEPARATORS,
            key=lambda one: delimited.numeric_rows(self.text_lines(), one) or (one == usual) / 2,
        )

    def _rows(self, lines: Iterator[str], separator: str, skip_json: bool = True) -> Iterator[Row]:
        first = next(lines, "")
        # K7's line of JSON would upset the quoting.
        if _DECLARED.match(first + "\n") or (skip_json and first.startswith("{")):
            first = ""
        return delimited.split_lines(chain([first], lines), separator, self.name)

    @property
    def row_word(self) -> str:
        return "row" if self.is_workbook else "line"

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    @cached_property
    def _sheet(self) -> list[Row]:
        return list(workbook_rows(self.data, self.name, self.notes, self.is_header))
