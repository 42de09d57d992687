"""The one place where users' files become text, however an editor saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from air_interface.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_SITE_BYTES = 512 * 2**20
BLOCK_BYTES = 2**20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LEADING_MARKS = re.compile(rb"\A(?:\xef\xbb\xbf)++")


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


def decode(data: bytes, name: str, notes: list[str]) -> str:
    """Text with plain line ends. A guess that could be wrong is reported in `notes`."""
    return as_utf8(data, name, notes).decode()


def as_utf8(data: bytes, name: str, notes: list[str]) -> bytes:
    """The same as `decode`, and usually no copy. One emoji would make a str four times as large."""
    encoding = _marked_encoding(data)
    try:
        data = _recoded(data, encoding or "utf-8", name)
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: byte {error.start} is not valid {encoding}") from None
        data = _recoded(data, "cp1252", name, errors="replace")
        notes.append(
            f"{name} is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, save it as UTF-8"
        )
    if b"\0" in data:
        raise InputError(f"{name} is not a text file")
    if marks := _LEADING_MARKS.match(data):
        data = data[marks.end() :]
    data = data.rstrip(b"\x1a")
    if b"\r" in data:
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            data = data.replace(line_end, b"\n")
    return data


def _recoded(data: bytes, encoding: str, name: str, errors: str = "strict") -> bytes:
    only_check = encoding.startswith("utf-8")
    decoder = codecs.getincrementaldecoder("utf-8" if only_check else encoding)(errors)
    recoded = io.BytesIO()
    for start in range(0, len(data), BLOCK_BYTES):
        end = min(start + BLOCK_BYTES, len(data))
        try:
            text = decoder.decode(data[start:end], final=end == len(data))
        except UnicodeDecodeError as error:
            error.start += end - len(error.object)
            raise
        if not only_check:
            recoded.write(text.encode())
        if recoded.tell() > MAX_SITE_BYTES:
            raise InputError(f"{name}, as UTF-8, is over the limit of {MAX_SITE_BYTES >> 20} MiB")
    return data if only_check else recoded.getvalue()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: the digits and separators put a zero in every other byte.
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
