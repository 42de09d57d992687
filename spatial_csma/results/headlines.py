"""A run's main figures. An air lists them once, and the terminal and the report both show them."""

from collections.abc import Iterable
from typing import NamedTuple


class Headline(NamedTuple):
    name: str
    value: float | None
    """With none, it is left out."""
    form: str
    """The value's format in the terminal."""
    words: str
    """Its part of a line of the terminal, where the first {} stands for the value."""
    unit: str = ""
    """Shown in the report, where the name does not have it."""


Lines = dict[str, list[Headline]]
"""By the label of their line in the terminal."""


def in_words(headlines: Iterable[Headline]) -> str:
    return "".join(
        each.words.replace("{}", _formatted(each.value, each.form), 1)
        for each in headlines
        if each.value is not None
    )


def _formatted(value: float, form: str) -> str:
    """Rounding never makes a little into nothing."""
    text = format(value, form)
    return f"{value:.2g}" if value and form.endswith("f") and not text.strip("0.") else text


def all_of(lines: Lines) -> list[Headline]:
    return [headline for line in lines.values() for headline in line]


def values_of(lines: Lines) -> dict[str, float | None]:
    return {headline.name: headline.value for headline in all_of(lines)}
