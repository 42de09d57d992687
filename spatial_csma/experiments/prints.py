"""Keeps what one point prints, even while other threads of a Dask worker run other points."""

import contextlib
import io
import sys
import threading
from collections.abc import Iterator
from typing import Any, TextIO

_MOST_CHARACTERS = 100_000
_mine = threading.local()
_installing = threading.Lock()


class _ByThread:
    def __init__(self, usual: TextIO) -> None:
        self._usual = usual

    def write(self, text: str) -> int:
        kept: io.StringIO | None = getattr(_mine, "kept", None)
        if kept is None:
            return self._usual.write(text)
        if (room := _MOST_CHARACTERS - kept.tell()) > 0:
            kept.write(text if len(text) < room else f"{text[:room]}\n[the rest is cut]\n")
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)


@contextlib.contextmanager
def keeping_prints() -> Iterator[io.StringIO]:
    with _installing:
        if not isinstance(sys.stdout, _ByThread):
            sys.stdout = _ByThread(sys.stdout)
    _mine.kept = kept = io.StringIO()
    try:
        yield kept
    finally:
        _mine.kept = None
