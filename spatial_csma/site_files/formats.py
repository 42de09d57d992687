"""The formats of layouts, media, levels and motion. A new one is a module, and an entry here."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from channel_emulator.site.measurements import Measurements
from channel_emulator.site.medium import Connection
from channel_emulator.site.tracks import Tracks
from spatial_csma.site_files.layouts import cooja_simulation, geojson, otns, tsch_sim
from spatial_csma.site_files.layouts.columns import LinkTable
from spatial_csma.site_files.layouts.extras import Extras
from spatial_csma.site_files.levels import babblesim, eel, k7, matrix, riot, table, titles, tossim
from spatial_csma.site_files.media import cooja, resolved
from spatial_csma.site_files.media import tsch_sim as tsch_sim_links
from spatial_csma.site_files.motion import bonnmotion, cooja_mobility, ns2
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Likeness, Source

Parsed_co = TypeVar("Parsed_co", covariant=True)


class Reader(Protocol[Parsed_co]):
    KIND: str
    """As in "this file is ..."."""

    def recognises(self, source: Source) -> Likeness: ...

    def read(self, source: Source) -> Parsed_co: ...


class LayoutReader(Protocol):
    KIND: str

    def recognises(self, source: Source) -> Likeness: ...

    def read(self, source: Source, extras: Extras) -> LinkTable: ...


class MediumReader(Protocol):
    def recognises(self, source: Source) -> Likeness: ...

    def read(self, source: Source, scale: float) -> list[Connection] | None:
        """Raises NotImplementedError with the name of a medium that has no law here."""


def heads_levels(row: Row) -> bool:
    return bool(titles.meanings(row.cells))


@dataclass(frozen=True)
class Family(Generic[Parsed_co]):
    key: str
    takes: str
    readers: tuple[Reader[Parsed_co], ...]
    """The first that recognises a file reads it."""


LAYOUTS: tuple[LayoutReader, ...] = (geojson, tsch_sim, cooja_simulation, otns)
"""Whatever is none of these is taken for a table."""
MEDIA: tuple[MediumReader, ...] = (resolved, cooja, tsch_sim_links)
MEASUREMENTS = Family[Measurements](
    "channel.measurements",
    "K7, TOSSIM gains, EMANE EEL, BabbleSim attenuations, a square matrix, or a table with the "
    "columns src, dst and one of rssi, gain and path_loss",
    (k7, eel, babblesim, tossim, table, riot, matrix),
)
MOTION = Family[Tracks](
    "layout.mobility",
    "an ns-2, BonnMotion or Cooja mobility trace",
    (ns2, cooja_mobility, bonnmotion),
)
