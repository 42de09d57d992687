"""Users' TOML, within limits that are checked before it is parsed.

tomllib's time and memory grow with the square of a key's parts, and a table costs it a kilobyte.
"""

import re
import tomllib
from typing import Any

from air_interface.errors import InputError

MAX_KEY_PARTS = 16
MAX_TABLES = 1_000_000
MAX_VALUES = 5_000_000

# One that is left open matches too, so that no part of the text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{MAX_KEY_PARTS - 1}}}")
_DOTTED_KEY = re.compile(r"^[ \t]*+\[[\w. \t\[-]*+|\.[\w. \t-]*+=?", re.MULTILINE)
_TABLE_IN_LIST = re.compile(r"^[ \t]*+\[\[[ \t]*+[A-Za-z]", re.MULTILINE)


class LimitError(InputError):
    """The caller adds whose text it is."""


def parse(text: str) -> dict[str, Any]:
    """Raises LimitError past a limit, and otherwise what tomllib does."""
    refuse_past_limits(text)
    return tomllib.loads(text)


def refuse_past_limits(text: str) -> None:
    bare = _STRING_OR_COMMENT.sub(_placeholder, text)
    if deep := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, deep.start()) + 1
        raise LimitError(f"line {line}: a key has more than the limit of {MAX_KEY_PARTS} parts")
    if bare.count(",") + bare.count("=") > MAX_VALUES:
        raise LimitError(f"more than the limit of {MAX_VALUES:,} values")
    if _tables_and_lists(bare) > MAX_TABLES:
        raise LimitError(f"more than the limit of {MAX_TABLES:,} tables and lists")


def _placeholder(found: re.Match[str]) -> str:
    return "" if found[0].startswith("#") else "s" + "\n" * found[0].count("\n")


def _tables_and_lists(bare: str) -> int:
    """Each dot in a key opens a table too."""
    dotted = (found[0] for found in _DOTTED_KEY.finditer(bare))
    dots = sum(key.count(".") for key in dotted if key.endswith("=") or "[" in key)
    doubled = sum(1 for _ in _TABLE_IN_LIST.finditer(bare))
    return bare.count("[") - doubled + bare.count("{") + dots
