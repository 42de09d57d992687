"""Gzip and zip files, within limits on what they unpack to."""

import gzip
import io
import zlib

from air_interface.errors import InputError
from spatial_csma.site_files import text_files
from spatial_csma.site_files.tables import workbook_limits

MAX_UNPACKED_BYTES = text_files.MAX_SITE_BYTES


def unpacked(data: bytes, name: str, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """The content of a gzip file; anything else as it is."""
    if data.startswith(b"\x1f\x8b"):
        data = _gunzipped(data, name, limit)
    if data.startswith(b"PK"):
        workbook_limits.refuse_too_many_tags(data, name)
    return data


def _gunzipped(data: bytes, name: str, limit: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            content = text_files.read_within(file, limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error})") from None
    if content is None:
        raise InputError(f"{name} unpacks to over the limit of {limit >> 20} MiB")
    return content
