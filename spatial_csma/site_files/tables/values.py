"""A row of cells, and the numbers and names in single cells."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from air_interface.errors import InputError
from air_interface.wording import appearance, quoted, unprintable

MAX_ROWS = 2**20  # as in Excel
SAMPLE_ROWS = 60
"""A file's format and header are recognised from this many rows."""
MAX_SECONDS = 1e10
MAX_COORDINATE = 1e9
MAX_NAME_LENGTH = 200
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+\u2212]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"(\d+)(?:[.,]0+)?", re.ASCII)
_MISSING = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "none", "null")
)


class RowError(InputError):
    """This has only the cause. `with Source(...)` adds the file, and the row that is being read."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def looks_like_data(self) -> bool:
        return sum(map(is_number, self.cells)) >= 2


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    return len(cell) <= 64 and _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    return float(cell.replace("\u2212", "-").replace(",", "."))


def is_negative(cell: str) -> bool:
    return cell.startswith(("-", "\u2212"))


def is_whole(cell: str) -> bool:
    return _WHOLE.fullmatch(cell) is not None


def count_up(cells: list[str]) -> bool:
    """Whether these whole numbers are 0, 1, 2 and so on, or 1, 2, 3 and so on."""
    numbers = list(map(to_number, cells))
    return any(numbers == list(range(start, start + len(cells))) for start in (0, 1))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str, what: str, low: float, high: float) -> float:
    if not is_number(cell):
        raise RowError(f"{what} {shown(cell)} is not a plain number")
    if not low <= (value := to_number(cell)) <= high:
        raise RowError(f"{what} {cell} is outside {low:g} to {high:g}")
    return value


def whole(cell: str, what: str, high: float = 1e9) -> int:
    if not is_whole(cell):
        raise RowError(f"{what} {shown(cell)} is not a whole number from 0 up")
    return int(number(cell, what, 0, high))


def seconds(cell: str) -> float:
    return number(cell, "the time", 0, MAX_SECONDS)


def shown(cell: str) -> str:
    return quoted(cell[:60])


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Reading removes it."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text


def plain_name(cell: str, what: str) -> str:
    name = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    if name.startswith("'") and as_spreadsheet_text(name[1:]) == name:
        name = name[1:]
    if len(name) > MAX_NAME_LENGTH:
        raise RowError(f"{what} {shown(name)} is longer than {MAX_NAME_LENGTH} characters")
    if name.isascii() and name.isprintable():
        return name
    # Joiners are allowed, unless they have nothing to join.
    if hidden := unprintable(name) if appearance(name) else name:
        raise RowError(f"{what} {shown(name)} holds the unprintable character {hidden[0]!a}")
    return name


def node_name(cell: str) -> str:
    """A spreadsheet may have saved the node 11 as 11.0."""
    name = plain_name(cell, "the node")
    whole = _WHOLE.fullmatch(name)
    return whole[1] if whole else name


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort names so that n2 comes before n10."""

    def key(name: str) -> str:
        """One string is far smaller than a list of parts. No name holds a NUL."""
        return re.sub(r"[0-9]+", ordered, name) + "\0\0" + name

    def ordered(number: re.Match[str]) -> str:
        digits = number[0].lstrip("0")
        return f"\0{chr(len(digits) + 1)}{digits}"

    return sorted(names, key=key)
