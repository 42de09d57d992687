"""The one place where users' files become text, however an editor saved them."""

import codecs
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from air_interface.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_SITE_BYTES = 512 * 2**20
BLOCK_BYTES = 2**20

_MISREAD_MARK = codecs.BOM_UTF8.decode("cp1252")  # a damaged UTF-8 file then starts with this


@contextmanager
def reading(name: object) -> Iterator[None]:
    """A host may have less memory than a file within the limits needs."""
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
            data = read_within(file, limit) if path.stat().st_size <= limit else None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if data is None:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def read_within(file: io.BufferedIOBase, limit: int) -> bytes | None:
    """None if there is more. One read of `limit` bytes would reserve them all, for any file."""
    content = io.BytesIO()
    while block := file.read(BLOCK_BYTES):
        if content.tell() + len(block) > limit:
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
