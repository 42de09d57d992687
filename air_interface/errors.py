"""The two kinds of failure that users see. Each message is one line that names the cause."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or option cannot be used as given."""


class RunError(RuntimeError):
    """A run could not start or could not finish."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest valid word, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    shown = ", ".join(choices[:20])
    return f"choose from {shown}{', ...' if len(choices) > 20 else ''}"


def one_line(text: str) -> str:
    """Escape line breaks and terminal controls in text that came from a user or the network."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def counted(count: int, noun: str) -> str:
    """Such as "1 link" or "1,000 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
