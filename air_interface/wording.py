"""Names and counts in messages, where users' text must stay text."""

import re
from collections.abc import Iterable

# Python calls these unprintable, but words and emoji are spelled with them: the two joiners, the
# Mongolian vowel separator, the tags of a region's flag, and emoji newer than Python's tables.
_SPELLING = re.compile(
    r"(\U0001f3f4[\U000e0030-\U000e007a]{3,7}\U000e007f|[\u200c\u200d\u180e\U0001f000-\U0001faff])"
)
# These have no glyph: joiners, fillers, variation selectors and tags.
_INVISIBLE = re.compile(
    r"[\u034f\u115f\u1160\u180b-\u180f\u200c\u200d\u3164\ufe00-\ufe0f\uffa0\U000e0000-\U000e01ef]"
)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest valid word, or else all of them."""
    import difflib  # late, like unicodedata: hundreds of agents would load it for nothing

    choices, seen = list(choices), appearance(word)
    if twin := next((one for one in choices if one != word and appearance(one) == seen), None):
        return f"did you mean {twin!a}, which only looks the same?"
    if nearest := difflib.get_close_matches(word, choices, n=1):
        return f"did you mean {quoted(nearest[0])}?"
    shown = ", ".join(choices[:20])
    return f"choose from {shown}{', ...' if len(choices) > 20 else ''}"


def one_line(text: str) -> str:
    """Escape line breaks and terminal controls in text that came from a user or the network."""
    if text.isprintable():
        return text
    parts = _SPELLING.split(text)
    parts[::2] = (
        "".join(char if char.isprintable() else repr(char)[1:-1] for char in part)
        for part in parts[::2]
    )
    return "".join(parts)


def quoted(text: str) -> str:
    """A name in a message. Unlike `repr`, this leaves the joiners in words and emoji alone."""
    mark = repr(text)[0]
    return mark + one_line(text.replace("\\", "\\\\").replace(mark, f"\\{mark}")) + mark


def unprintable(text: str) -> str:
    """The characters that `one_line` would escape."""
    return "".join(char for char in _SPELLING.sub("", text) if not char.isprintable())


def appearance(text: str) -> str:
    """A form of the text that is equal for texts that look the same."""
    import unicodedata

    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 link" or "1,000 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
