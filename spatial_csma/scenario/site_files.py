"""The files that describe a site. They are kept as they came, to go into the run's folder."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from spatial_csma.scenario import text_files

Parsed = TypeVar("Parsed")

_MAX_BYTES = 512 * 2**20


class SiteFile(NamedTuple):
    stored_as: str
    data: bytes


def read_site_file(
    path: str, stem: str, parse: Callable[[bytes, str, list[str]], Parsed], notes: list[str]
) -> tuple[Parsed, SiteFile]:
    data = text_files.read_bytes(Path(path), _MAX_BYTES)
    parsed, own_notes = _parsed(parse, data, path)
    notes += own_notes
    # The stem is ours, so that the copy cannot take the place of another file of the run.
    suffix = re.search(r"(\.[A-Za-z]\w{0,15})?(\.gz)?$", Path(path).name, re.ASCII)
    return cast(Parsed, parsed), SiteFile(stem + (suffix[0] if suffix else ""), data)


@lru_cache(maxsize=2)  # the site, and its arrivals
def _parsed(
    parse: Callable[[bytes, str, list[str]], Any], data: bytes, name: str
) -> tuple[Any, list[str]]:
    """Sweeps and chaos load one scenario over and over."""
    notes: list[str] = []
    return parse(data, name, notes), notes


def forget_parsed() -> None:
    _parsed.cache_clear()
