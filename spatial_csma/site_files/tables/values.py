"""Single cells: numbers and node names. A ValueError says what is wrong; callers add where."""

import re
import unicodedata
from collections.abc import Iterable

from air_interface.wording import appearance, quoted, unprintable

MAX_SECONDS = 1e10
MAX_COORDINATE = 1e9
MAX_NAME_LENGTH = 200
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+\u2212]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"(\d+)(?:[.,]0+)?", re.ASCII)
_MISSING = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "none", "null")
)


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
        raise ValueError(f"{what} {shown(cell)} is not a plain number")
    if not low <= (value := to_number(cell)) <= high:
        raise ValueError(f"{what} {cell} is outside {low:g} to {high:g}")
    return value


def whole(cell: str, what: str, high: float) -> int:
    if not is_whole(cell):
        raise ValueError(f"{what} {shown(cell)} is not a whole number")
    return int(number(cell, what, 0, high))


def seconds(cell: str) -> float:
    return number(cell, "the time", 0, MAX_SECONDS)


def shown(cell: str) -> str:
    return quoted(cell[:60])


def node_name(cell: str) -> str:
    name = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"the node {shown(name)} is longer than {MAX_NAME_LENGTH} characters")
    if name.startswith(("'=", "'+", "'-", "'@", "''")):  # a spreadsheet's guard against formulas
        name = name[1:]
    if unprintable(name) or (name and not appearance(name)):
        raise ValueError(f"the node {name[:60]!a} holds an unprintable character")
    whole = _WHOLE.fullmatch(name)
    return whole[1] if whole else name


def folded(name: str) -> str:
    """Names that differ only in case, width, blanks or leading zeros fold to the same text."""
    name = appearance(unicodedata.normalize("NFKC", name)).casefold()
    return name.lstrip("0") if name.isdecimal() else name


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort names so that n2 comes before n10."""

    def key(name: str) -> str:
        """One string is far smaller than a list of parts. No name holds a NUL."""
        return re.sub(r"[0-9]+", ordered, name) + "\0\0" + name

    def ordered(number: re.Match[str]) -> str:
        digits = number[0].lstrip("0")
        return f"\0{chr(len(digits) + 1)}{digits}"

    return sorted(names, key=key)
