"""How a report writes a value, and the short names that still tell members apart."""

import math
import re
import unicodedata
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from spatial_csma.plotting import printable

_MOST_LETTERS = 14
_MOST_IN_A_TAIL = 8
_LEAST_IN_A_HEAD = 3


def shown(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        if abs(value) < 0.01:
            return f"{value:.2g}"
        return f"{value:,.{3 if abs(value) < 1 else 2 if abs(value) < 100 else 0}f}"
    return f"{value:,}" if type(value) is int else str(value)[:200]


def width_of(name: str) -> int:
    """Returns the width in Latin letters."""
    return sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in name)


def shortened(names: Sequence[str]) -> list[str]:
    short = _shortened(names, _MOST_LETTERS)
    return [printable(short[name]) for name in names]


def without_common_start(names: Sequence[str]) -> tuple[str, list[str]]:
    """Returns what all names begin with, if that is worth saying once, and the rest of each."""
    shared = _shared_letters(set(names)) if len(set(names)) > 1 else 0
    if shared <= _LEAST_IN_A_HEAD:
        return "", shortened(names)
    rests = shortened([f"…{name[shared:]}" for name in names])
    return printable(names[0][: min(shared, 2 * _MOST_LETTERS)]), rests


def _shortened(names: Iterable[str], most: int) -> dict[str, str]:
    """Names that begin alike give up some of that for the part in which they differ."""
    short: dict[str, str] = {}
    alike: dict[str, set[str]] = defaultdict(set)
    for name in names:
        short[name] = name if width_of(name) <= most else f"{_head(name, most - 1)}…"
        alike[short[name]].add(name)
    in_full = {}
    for head, group in alike.items():
        if len(group) > 1:
            shared = _shared_letters(group)
            tails = _shortened((name[shared:] for name in group), _MOST_IN_A_TAIL)
            room = max(most - 1 - max(map(len, tails.values())), _LEAST_IN_A_HEAD)
            for name in group:
                short[name] = f"{_head(name, room)}…{tails[name[shared:]]}"
                in_full[name] = head + tails[name[shared:]]
    uses = Counter(short.values())
    return short | {name: full for name, full in in_full.items() if uses[short[name]] > 1}


def _head(name: str, width: int) -> str:
    return name[: bisect_right(list(accumulate(map(width_of, name[:width]))), width)]


def _shared_letters(names: set[str]) -> int:
    """Counts the letters that all names begin with. A number such as 01 stays whole."""
    first, last = min(names), max(names)
    count = next((n for n, letter in enumerate(first) if letter != last[n]), len(first))
    return len(re.sub(r"\d{1,3}$", "", first[:count]))
