"""Finds installed fonts for the letters that matplotlib's own font lacks."""

import contextlib
import functools
import unicodedata
from collections.abc import Iterable, Iterator

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_OWN = "DejaVu Sans"


def fallbacks_for(text: str) -> tuple[list[str], set[str]]:
    """The families to draw it with besides our own, and the letters that none of them has."""
    wanted = {letter for letter in text if unicodedata.category(letter) not in ("Cc", "Cf")}
    missing = _lacking(font_manager.findfont(_OWN), wanted)
    families = []
    for family, path in _installed() if missing else ():
        if (left := _lacking(path, missing)) != missing:
            families.append(family)
            missing = left
        if not missing:
            break
    return families, missing


def _lacking(path: str, letters: Iterable[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """Families with their file, those without serifs first."""
    return sorted(_regular_fonts(), key=lambda font: ("Sans" not in font[0], len(font[0]), font))


def _regular_fonts() -> Iterator[tuple[str, str]]:
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    for path in font_manager.findSystemFonts():
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
            font = font_manager.ttfFontProperty(FT2Font(path))
            if font.style == "normal" and font.weight == 400:
                if path not in listed:  # matplotlib knows only those that came before its cache
                    font_manager.fontManager.addfont(path)
                yield font.name, path
