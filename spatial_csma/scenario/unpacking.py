"""Gzip files, within a limit on what they unpack to."""

import gzip
import io
import zlib

from air_interface.errors import InputError

MAX_UNPACKED_BYTES = 512 * 2**20


def unpacked(data: bytes, name: str, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """The content of a gzip file; anything else as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            content = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error})") from None
    if len(content) > limit:
        raise InputError(f"{name} unpacks to over the limit of {limit >> 20} MiB")
    return content
