"""Names for plots, which are short and still tell members, or runs, apart."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from spatial_csma.plotting import printable
from spatial_csma.results.resolved import is_checksum

_MOST_LETTERS = 14
_MOST_IN_A_TAIL = 8
_LEAST_IN_A_HEAD = 3
_FEWEST_KEYS = 2
_POLICIES = ("mac.policy", "routing.policy")
_NO_CAUSE = ("version", "model_revision", "name")


def width_of(name: str) -> int:
    """In Latin letters."""
    return sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in name)


def shortened(names: Sequence[str]) -> list[str]:
    short = _shortened(names, _MOST_LETTERS)
    return [printable(short[name]) for name in names]


def without_common_start(names: Sequence[str]) -> tuple[str, list[str]]:
    """What all begin with, if that is worth saying only once, and then the rest of each."""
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
        short[name] = name if len(name) <= most else f"{name[: most - 1]}…"
        alike[short[name]].add(name)
    in_full = {}
    for head, group in alike.items():
        if len(group) > 1:
            shared = _shared_letters(group)
            tails = _shortened((name[shared:] for name in group), _MOST_IN_A_TAIL)
            room = max(most - 1 - max(map(len, tails.values())), _LEAST_IN_A_HEAD)
            for name in group:
                short[name] = f"{name[:room]}…{tails[name[shared:]]}"
                in_full[name] = head + tails[name[shared:]]
    uses = Counter(short.values())
    return short | {name: full for name, full in in_full.items() if uses[short[name]] > 1}


def _shared_letters(names: set[str]) -> int:
    """How many they all begin with. A number such as 01 stays whole."""
    first, last = min(names), max(names)
    count = next((n for n, letter in enumerate(first) if letter != last[n]), len(first))
    return len(re.sub(r"\d{1,3}$", "", first[:count]))


def legends(folders: Sequence[str], differences: Mapping[str, Sequence[Any]]) -> list[str]:
    """Each run by the settings that set it apart, and by its folder only where none does."""
    words = {key: _in_words(key, values) for key, values in differences.items()}
    keys = sorted(words, key=lambda key: _obscurity(key, differences[key]))

    def named(chosen: list[str]) -> list[str]:
        return [", ".join(words[key][run] for key in chosen) for run in range(len(folders))]

    chosen: list[str] = []
    for key in keys:
        is_plain = _obscurity(key, differences[key]) <= 1 and len(chosen) < _FEWEST_KEYS
        if is_plain or len(set(named([*chosen, key]))) > len(set(named(chosen))):
            chosen.append(key)
    names = named(chosen)
    return [
        name if names.count(name) == 1 else f"{name} ({folder})" if name else folder
        for name, folder in zip(names, folders, strict=True)
    ]


def _obscurity(key: str, values: Sequence[Any]) -> int:
    if key in _POLICIES:
        return 0
    return 4 if key in _NO_CAUSE else 3 if any(map(is_checksum, values)) else 1 + (None in values)


def _in_words(key: str, values: Sequence[Any]) -> list[str]:
    def words(value: Any) -> str:
        if value is None:
            return f"no {key}"
        if is_checksum(value):  # its digits mean nothing to a reader
            return f"{key} #{list(dict.fromkeys(values)).index(value) + 1}"
        if isinstance(value, float) and float(f"{value:g}") == value:
            value = f"{value:g}"
        return str(value) if key in _POLICIES else f"{key} = {value}"

    return list(map(words, values))
