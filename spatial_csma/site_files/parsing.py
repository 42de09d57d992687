"""Finds the format of measurements or motion. Content tells them apart, never a file's name."""

from typing import TypeVar

from air_interface.errors import InputError
from channel_emulator.site.measurements import Measurements
from channel_emulator.site.tracks import Tracks
from spatial_csma.site_files import formats, kinds, unpacking
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source

Parsed = TypeVar("Parsed")


def parse_measurements(data: bytes, name: str, notes: list[str]) -> Measurements:
    return _parse(data, name, notes, formats.MEASUREMENTS)


def parse_motion(data: bytes, name: str, notes: list[str]) -> Tracks:
    return _parse(data, name, notes, formats.MOTION)


def _parse(data: bytes, name: str, notes: list[str], family: formats.Family[Parsed]) -> Parsed:
    content = unpacking.unpacked(data, name, unpacking.MAX_UNPACKED_BYTES)
    source = Source(content, name, notes, formats.heads_levels)
    kinds.refuse_source(source, family.key)
    for reader in family.readers:
        if reader.recognises(source):
            return reader.read(source)
    kinds.refuse_source(source, family.key, weak=True)
    if not source.is_workbook and not any(block.strip() for block in source.blocks()):
        raise InputError(f"{source.name} is empty; {family.key} takes {family.takes}")
    raise InputError(
        f"{source.name} is in no known format{_start(source)}; {family.key} takes {family.takes}"
    )


def _start(source: Source) -> str:
    """A header that we do not know, or a bad first row, is the usual cause."""
    first = None if source.is_workbook else next(source.lines(), None)
    return (
        f" (it starts with {values.shown(' '.join(field[:100] for field in first[1][:100]))})"
        if first
        else ""
    )
