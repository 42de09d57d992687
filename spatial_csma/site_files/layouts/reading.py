"""Layout files: read what people save, and write the clean form."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from spatial_csma.site_files import kinds, text_files
from spatial_csma.site_files.layouts import cells, cooja_simulation, doubts, geojson, otns, tsch_sim
from spatial_csma.site_files.layouts import coincident as layout_coincident
from spatial_csma.site_files.layouts import table as layout_table
from spatial_csma.site_files.layouts.cells import as_spreadsheet_text as as_spreadsheet_text
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.columns import COOJA_INDEX, ORIGIN, LinkTable
from spatial_csma.site_files.levels import header as level_header
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.unpacking import unpacked


class _Format(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, extras: frozenset[str]) -> LinkTable: ...


_FORMATS: tuple[_Format, ...] = (geojson, tsch_sim, cooja_simulation, otns)
"""Whatever is none of these is taken for a table."""


class LayoutFile(NamedTuple):
    layout: Layout
    rates: list[float] | None


def read_layout(
    path: Path,
    notes: list[str],
    extras: frozenset[str] = frozenset(),
    coincident: Coincident = "refuse",
    scale: float | None = None,
) -> LayoutFile:
    with text_files.reading(path):
        data = text_files.read_bytes(path)
        return parse_layout(data, str(path), notes, extras, coincident, scale)


def parse_layout(
    data: bytes,
    name: str,
    notes: list[str],
    extras: frozenset[str] = frozenset(),
    coincident: Coincident = "refuse",
    scale: float | None = None,
) -> LayoutFile:
    """`extras` are those of the columns in layout_columns.NODES and RADIO that count."""
    source = Source(unpacked(data, name, text_files.MAX_FILE_BYTES), name, notes)
    read = next((one.read for one in _FORMATS if one.recognises(source)), layout_table.read)
    table = read(source, extras)
    columns = table.columns
    try:
        layout = cells.layout_of(table, notes, scale)
    except InputError:
        if not columns.is_link_list:  # a motion trace has x and y too
            kinds.refuse_other_kind(source.data, name, kinds.LAYOUT, weak=True)
        raise
    rates = cells.numbers(table, "rate") if "rate" in columns.at else None
    layout, kept = layout_coincident.resolve(layout, table, coincident, notes)
    if columns.ignored:
        ignored = f"{name}: ignored the columns {', '.join(map(repr, columns.ignored))}"
        notes.append("; ".join([ignored, *columns.hints]))
    notes += doubts.doubts(layout, replace(columns, has_unit=True) if scale else columns, name)
    return LayoutFile(layout, None if rates is None else rates[kept].tolist())


def lists_ratios(path: Path) -> bool:
    """Whether this list of links is rather a table of delivery ratios."""
    data = unpacked(text_files.read_bytes(path), str(path), text_files.MAX_FILE_BYTES)
    header = level_header.find(Source(data, str(path), []))
    return header is not None and header.level is None


def format_layout(layout: Layout) -> str:
    columns: dict[str, Sequence[object]] = {"id": list(map(as_spreadsheet_text, layout.ids))}
    for title, nodes in zip(("tx", "rx"), zip(*layout.ends or (), strict=True), strict=False):
        columns[title] = list(map(as_spreadsheet_text, nodes))
    axes = layout_coincident.coordinates(layout).T.tolist()
    columns.update(zip(("x", "y", "z", "rx_x", "rx_y", "rx_z"), axes, strict=False))
    if layout.powers_dbm is not None:
        columns["tx_power_dbm"] = ["" if math.isnan(p) else p for p in layout.powers_dbm.tolist()]
    if layout.channels is not None:
        columns["channel"] = layout.channels.tolist()
    if layout.cooja_indices is not None:
        columns[COOJA_INDEX] = layout.cooja_indices.tolist()
    for title, angle in zip(ORIGIN, layout.origin or (), strict=False):
        columns[title] = [angle] * len(layout.ids)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()
