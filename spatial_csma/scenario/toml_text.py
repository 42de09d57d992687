"""Parses the TOML of a scenario file or of `--set`."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from air_interface.errors import InputError

# tomllib's time and memory grow with the square of a key's parts, and a table costs it a kilobyte.
MAX_KEY_PARTS = 64
MAX_PUNCTUATION = 2_000_000
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"\.(?:{_KEY_PART}\.){{{MAX_KEY_PARTS - 1}}}")


def check_limits(text: str, name: object) -> None:
    if sum(map(text.count, "[{.,=")) > MAX_PUNCTUATION:
        raise InputError(
            f"{name}: more than the limit of {MAX_PUNCTUATION:,} brackets, dots, commas and "
            "equals signs"
        )
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(
            f"{name}: line {line}: a key has more than the limit of {MAX_KEY_PARTS} parts"
        )


def parse_toml(text: str, file: Path) -> dict[str, Any]:
    check_limits(text, file)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{file} is not valid TOML: nested too deeply") from None
    except ValueError as error:
        usage = f"; for a layout use --set layout.file={file}"
        hint = _quote_line(text, error) if file.suffix.lower() == ".toml" else usage
        raise InputError(f"{file} is not valid TOML: {error}{hint}") from None


def _quote_line(text: str, error: ValueError) -> str:
    if not (place := re.search(r"at line (\d+), column (\d+)", str(error))):
        return ""
    line = text.split("\n", int(place[1]))[int(place[1]) - 1]
    # Word processors and web pages bring curly quotes, and spaces that only look like spaces.
    culprit = line[int(place[2]) - 1 :][:1]
    named = "" if culprit.isascii() else unicodedata.name(culprit, "").lower()
    return f"; the line is {line[:80]!r}" + (named and f", with a {named} there")


def parse_assignment(assignment: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key:
        raise InputError(f"--set {assignment}: expected KEY=VALUE, such as traffic.rate=0.1")
    return key, parse_value(text)


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, which so needs no quotes."""
    if "\n" in text or text.startswith(("[", "{")):  # other text cannot hold a key
        check_limits(text, f"the value {text[:40]}...")
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 and "#" not in text.split('"')[0] else text
