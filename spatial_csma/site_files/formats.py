"""The formats of layouts, media, levels and motion. A new one is a module, and an entry here.

The first reader that recognises a file's content reads it. A file's name never counts.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, TypeVar

from air_interface.errors import InputError
from channel_emulator.site.measurements import Measurements
from channel_emulator.site.medium import Connection
from channel_emulator.site.motion import Tracks
from spatial_csma.site_files import stored_medium, text_files
from spatial_csma.site_files.layouts import cooja, geojson, otns, tsch_sim
from spatial_csma.site_files.layouts.table import Extras, LayoutTable
from spatial_csma.site_files.levels import babblesim, eel, k7, matrix, riot, table, tossim
from spatial_csma.site_files.motion import bonnmotion, cooja_mobility, ns2
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source

Parsed_co = TypeVar("Parsed_co", covariant=True)


class Reader(Protocol[Parsed_co]):
    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Parsed_co: ...


class LayoutReader(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, extras: Extras) -> LayoutTable: ...


class MediumReader(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def read_medium(self, source: Source, scale: float) -> list[Connection] | None:
        """Raises NotImplementedError with the name of a medium that has no law here."""


LAYOUTS: tuple[LayoutReader, ...] = (geojson, tsch_sim, cooja, otns)
"""A layout that is none of these is read as a table."""
MEDIA: tuple[MediumReader, ...] = (stored_medium, cooja, tsch_sim)
MEASUREMENTS: tuple[Reader[Measurements], ...] = (k7, eel, babblesim, tossim, table, riot, matrix)
MOTION: tuple[Reader[Tracks], ...] = (ns2, cooja_mobility, bonnmotion)


def parse_measurements(data: bytes, name: str, warnings: list[str]) -> Measurements:
    takes = (
        "channel.measurements takes K7, TOSSIM gains, EMANE EEL, BabbleSim attenuations, a square "
        "matrix, or a table with the columns src, dst and one of rssi, gain and path_loss"
    )
    return _parse(data, name, warnings, MEASUREMENTS, takes)


def parse_motion(data: bytes, name: str, warnings: list[str]) -> Tracks:
    takes = "layout.mobility takes an ns-2, BonnMotion or Cooja mobility trace"
    return _parse(data, name, warnings, MOTION, takes)


def read_medium(path: str, warnings: list[str], scale: float = 1) -> list[Connection] | None:
    """Return the file's radio medium, if it has one. `scale` is the metres in its unit."""
    with text_files.reading(path):
        data = text_files.read_bytes(Path(path), text_files.MAX_SITE_BYTES)
        with Source(data, path, [], limit=text_files.MAX_SITE_BYTES) as source:
            reader = next((each for each in MEDIA if each.recognises(source)), None)
            try:
                medium = reader.read_medium(source, scale) if reader else None
            except NotImplementedError as error:
                raise InputError(
                    f"{path} has {error}, which is not modelled here; to replace it, set "
                    "channel.path_loss_exponent or channel.measurements"
                ) from None
    warnings += [text for text in source.warnings if text not in warnings]
    return medium


def _parse(
    data: bytes, name: str, warnings: list[str], readers: Sequence[Reader[Parsed_co]], takes: str
) -> Parsed_co:
    def reader_of(source: Source) -> Reader[Parsed_co] | None:
        return next((each for each in readers if each.recognises(source)), None)

    def fits(sheet: Source) -> object:
        has_numbers = any(row.looks_like_data for row in sheet.first_rows[""])
        return reader_of(sheet) if has_numbers else table.SCHEMA.header_in(sheet)

    with Source(data, name, warnings, fits, text_files.MAX_SITE_BYTES) as source:
        if reader := reader_of(source):
            return reader.read(source)
    if not source.is_workbook and not source.head.strip():
        raise InputError(f"{name} is empty; {takes}")
    # The usual cause is a header that we do not know, or a bad first row.
    first = " ".join(source.first_lines[0]) if source.first_lines else ""
    start = f" (it starts with {values.shown(first)})" if first else ""
    raise InputError(f"{name} is in no known format{start}; {takes}")
