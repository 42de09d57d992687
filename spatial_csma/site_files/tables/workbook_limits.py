"""How much of a workbook openpyxl may hold at once. It streams only rows and shared strings."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress

from air_interface.errors import InputError
from air_interface.wording import quoted
from spatial_csma.site_files import text_files

MAX_HELD_TAGS = 3_000_000
_SCANNED_BYTES = 128 * 2**20  # the reader refuses a larger workbook by its size
_PARSED_PARTS = re.compile(
    r"(?i)(?:.*/)?(?:styles|workbook|sharedStrings|sheet[^/]*|\[Content_Types]|core|custom)\.xml"
    r"|.*\.rels"
)
_STREAMED_END = re.compile(rb"</(?:\w{1,20}:)?(?:row|si)>")


def refuse_too_many_tags(data: bytes, name: str) -> None:
    crowded = None
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # the reader says why
        if sum(entry.file_size for entry in archive.infolist()) <= _SCANNED_BYTES:
            crowded = next(_crowded_parts(archive), None)
    if crowded:
        raise InputError(
            f"{name}: its part {quoted(crowded[:80])} has more than the limit of "
            f"{MAX_HELD_TAGS:,} XML tags in one row, or outside rows; save the table as CSV"
        )


def _crowded_parts(archive: zipfile.ZipFile) -> Iterator[str]:
    for part in filter(_PARSED_PARTS.fullmatch, archive.namelist()):
        held = 0
        with archive.open(part) as file:
            while block := file.read(text_files.BLOCK_BYTES):
                first, *rest = _STREAMED_END.split(block)
                held += _tags(first)
                if held > MAX_HELD_TAGS:
                    yield part
                if rest:
                    held = _tags(rest[-1])


def _tags(xml: bytes) -> int:
    return xml.count(b"<") - xml.count(b"</")
