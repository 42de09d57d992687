"""The titles of columns, and the spellings that all kinds of table share."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

Spellings = Mapping[str, Sequence[str]]
"""For each meaning, patterns for a title's `word`, best first."""
Candidates = dict[str, dict[int, re.Match[str]]]
"""For each meaning, the columns that could have it."""

MAX_LENGTH = 100
_THING = r"(?:node|mote|device|radio|station)?"
_LABEL = r"(?:id|name|mac|addr|address|eui64)?"
SENDER = rf"{_THING}(?:src|source|from|tx|transmitter|sender){_THING}{_LABEL}"
HEARER = rf"{_THING}(?:dst|dest|destination|to|rx|receiver|target){_THING}{_LABEL}"
CHANNEL = r"(?:channel|chan|ch)(?:id|no|nr|number)?"


def word(title: str) -> str:
    """Reduced to its letters and digits."""
    plain = unicodedata.normalize("NFKC", title[:MAX_LENGTH]).lower().replace("\u03bc", "u")
    return re.sub(r"[\W_]", "", plain)


def rejoined(cells: list[str]) -> list[str]:
    """Split at spaces, "x (m)" has become two cells."""
    return re.sub(r"\0([(\[][^\0]*[)\]])", r" \1", "\0".join(cells)).split("\0")


def candidates(words: list[str], spellings: Spellings) -> Candidates:
    """Those with the best spelling that any column has."""
    found = {}
    for meaning, patterns in spellings.items():
        for pattern in patterns:
            matches = ((at, re.fullmatch(pattern, one)) for at, one in enumerate(words) if one)
            if columns := {at: match for at, match in matches if match}:
                found[meaning] = columns
                break
    return found
