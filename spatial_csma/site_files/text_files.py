"""The one place where users' files become text, however an editor saved them."""

import codecs
import gzip
import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from air_interface.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_SITE_BYTES = 256 * 2**20
"""The limit for measurements, motion, media and arrivals."""
_MISREAD_MARK = codecs.BOM_UTF8.decode("cp1252")  # a damaged UTF-8 file then starts with this
_limit_factor = ContextVar("limit_factor", default=1)


@contextmanager
def earlier_limits() -> Iterator[None]:
    """Earlier releases took site files up to ten times as large, and their runs must still open."""
    token = _limit_factor.set(10)
    try:
        yield
    finally:
        _limit_factor.reset(token)


def exceeds(count: int, limit: int) -> bool:
    return count > limit * _limit_factor.get()


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Name the file if memory runs out, which it may on a small host even within the limits."""
    try:
        yield
    except MemoryError as error:
        error.__traceback__ = None  # its frames hold what was read so far
        raise InputError(
            f"{name}: out of memory while reading it; shorten it, or allow more memory"
        ) from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = _read_within(file, limit)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if data is None:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def unpacked(data: bytes, name: str, limit: int) -> bytes:
    """Return the content of a gzip file, and any other file as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        content = _read_within(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error})") from None
    if content is None:
        raise InputError(f"{name} unpacks to over the limit of {limit >> 20} MiB")
    return content


def _read_within(file: io.BufferedIOBase, limit: int) -> bytes | None:
    """Return None if there is more. A single read of `limit` bytes would reserve them all."""
    content = io.BytesIO()
    while block := file.read(2**20):
        if exceeds(content.tell() + len(block), limit):
            return None
        content.write(block)
    return content.getvalue()


def decode(data: bytes, name: str, warnings: list[str]) -> str:
    """Return the text, with plain line ends. Windows-1252 is a guess, so it gets a warning."""
    return as_utf8(data, name, warnings).decode()


def as_utf8(data: bytes, name: str, warnings: list[str]) -> bytes:
    """Return the text that `decode` does, as UTF-8. A clean file is not copied."""
    from charset_normalizer import from_bytes

    # The library favours what resembles prose. Left to itself, it takes a short table for Chinese
    # in UTF-16, and Cyrillic names in UTF-8 for Windows-1252.
    allowed = ["utf_16_le", "utf_16_be"] if 0 in data[:2] else ["utf_8", "utf_16", "cp1252"]
    readings = from_bytes(
        data, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False
    )
    best = min(readings, key=lambda reading: reading.encoding == "cp1252", default=None)
    if best is None or "\0" in str(best) or str(best).startswith(_MISREAD_MARK):
        raise InputError(f"{name} is not a text file in UTF-8, UTF-16 or Windows-1252")
    if best.encoding == "cp1252":
        warnings.append(
            f"{name} is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, save it as UTF-8"
        )
    data = data if best.encoding == "utf_8" else str(best).encode()
    del readings, best  # their text may take four times the file's size
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # DOS programs end a file with this
