"""The files that describe a site. They are kept as they came, to go into the run's folder."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from spatial_csma.site_files import text_files

Parsed = TypeVar("Parsed")


class SiteFile(NamedTuple):
    stored_as: str
    data: bytes


class _Reading(NamedTuple):
    data: bytes
    name: str
    parsed: Any
    warnings: list[str]


_latest: dict[object, _Reading] = {}
"""The last file that each parser read, since sweeps and chaos load one scenario over and over."""


def read_site_file(
    path: str, stem: str, parse: Callable[[bytes, str, list[str]], Parsed], warnings: list[str]
) -> tuple[Parsed, SiteFile]:
    with text_files.reading(path):
        data = text_files.read_bytes(Path(path), text_files.MAX_SITE_BYTES)
        if not (reading := _latest.pop(parse, None)) or reading.data != data:
            reading, own = None, list[str]()  # the earlier one goes first, to make room
            reading = _Reading(data, path, parse(data, path, own), own)
        _latest[parse] = reading
    warnings += [text.replace(reading.name, path) for text in reading.warnings]
    # The stem is ours, so that the copy cannot take the place of another file of the run.
    suffix = re.search(r"(\.[A-Za-z]\w{0,15})?(\.gz)?$", Path(path).name, re.ASCII)
    stored_as = stem + (suffix[0] if suffix else "")
    return cast(Parsed, reading.parsed), SiteFile(stored_as, reading.data)


def forget_parsed() -> None:
    _latest.clear()
