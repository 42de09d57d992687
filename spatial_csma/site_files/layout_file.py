"""Layout files: read what people save, and write the clean form."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from spatial_csma.site_files import formats, kinds, text_files
from spatial_csma.site_files.layouts import cells, cooja_simulation, doubts
from spatial_csma.site_files.layouts import coincident as layout_coincident
from spatial_csma.site_files.layouts import table as layout_table
from spatial_csma.site_files.layouts.cells import as_spreadsheet_text
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.columns import COOJA_INDEX, ORIGIN, LinkTable
from spatial_csma.site_files.layouts.extras import OF_LINKS, Extras
from spatial_csma.site_files.levels import titles as level_titles
from spatial_csma.site_files.tables.delimited import too_wide
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.unpacking import unpacked


class LayoutFile(NamedTuple):
    layout: Layout
    rates: list[float] | None
    extras: Mapping[str, list[object]] = {}
    """The caller's own columns that the file has, with None for an empty cell."""


def read_layout(
    path: Path,
    notes: list[str],
    coincident: Coincident = "refuse",
    scale: float | None = None,
) -> LayoutFile:
    with text_files.reading(path):
        data = text_files.read_bytes(path)
        return parse_layout(data, str(path), notes, OF_LINKS, coincident, scale)


def parse_layout(
    data: bytes,
    name: str,
    notes: list[str],
    extras: Extras = OF_LINKS,
    coincident: Coincident = "refuse",
    scale: float | None = None,
    noun: str = "link",
) -> LayoutFile:
    """`noun` is what messages call the things that it places."""
    source = _source(data, name, notes, noun)
    table = cells.in_metres(replace(_table(source, extras), noun=noun), scale, notes)
    columns = table.columns
    try:
        layout = cells.layout_of(table, notes)
    except InputError:
        if not columns.is_link_list:  # a motion trace has x and y too
            kinds.refuse_other_kind(source.data, name, kinds.LAYOUT, weak=True)
        raise
    rates = cells.numbers(table, "rate") if "rate" in columns.at else None
    notes += doubts.doubts(layout, columns, name, noun)
    layout, kept = layout_coincident.resolve(layout, table, coincident, notes)
    if columns.ignored:
        notes.append(f"{name}: ignored the columns {', '.join(map(repr, columns.ignored))}")
    own = {key: [found[row] for row in kept] for key, found in cells.extras_of(table).items()}
    return LayoutFile(layout, None if rates is None else rates[kept].tolist(), own)


def cooja_setup_in(data: bytes, name: str) -> cooja_simulation.Setup:
    return cooja_simulation.setup_of(_source(data, name, []))


def is_another_format(data: bytes, name: str) -> bool:
    """Than a table."""
    source = _source(data, name, [])
    return any(reader.recognises(source) for reader in formats.LAYOUTS)


def _source(data: bytes, name: str, notes: list[str], noun: str = "link") -> Source:
    content = unpacked(data, name, text_files.MAX_FILE_BYTES)
    return Source(content, name, notes, layout_table.is_header, noun)


def _table(source: Source, extras: Extras) -> LinkTable:
    for reader in formats.LAYOUTS:
        if reader.recognises(source):
            return reader.read(source, extras)
    refuse_other_kind = partial(kinds.refuse_other_kind, source.data, source.name, kinds.LAYOUT)
    try:
        table = layout_table.read(source, extras)
    except InputError as error:
        refuse_other_kind()
        if isinstance(error, layout_table.NoTableError):
            refuse_other_kind(weak=True)
        raise
    if "x" not in table.columns.at or not table.columns.has_header:
        refuse_other_kind()
    if layout_table.lists_levels(table.columns):
        refuse_other_kind(weak=True)
    for row in table.rows:
        if len(row.cells) > table.columns.width:
            raise InputError(f"{table.place(row)}: {too_wide(row, table.columns.width)}")
    return table


def lists_ratios(path: Path) -> bool:
    """Whether this list of links is rather a table of delivery ratios."""
    data = unpacked(text_files.read_bytes(path), str(path), text_files.MAX_FILE_BYTES)
    header = level_titles.header_of(Source(data, str(path), [], formats.heads_levels))
    return header is not None and level_titles.level_in(header) is None


def format_layout(
    layout: Layout, extras: Mapping[str, list[object]] | None = None, unit: str = ""
) -> str:
    unit = " (m)" if doubts.looks_like_degrees(layout) else unit
    columns: dict[str, Sequence[object]] = {"id": list(map(as_spreadsheet_text, layout.ids))}
    for title, nodes in zip(("tx", "rx"), zip(*layout.ends or (), strict=True), strict=False):
        columns[title] = list(map(as_spreadsheet_text, nodes))
    axes = layout_coincident.coordinates(layout).T.tolist()
    titles = (axis + unit for axis in ("x", "y", "z", "rx_x", "rx_y", "rx_z"))
    columns.update(zip(titles, axes, strict=False))
    if layout.powers_dbm is not None:
        columns["tx_power_dbm"] = ["" if math.isnan(p) else p for p in layout.powers_dbm.tolist()]
    if layout.channels is not None:
        columns["channel"] = layout.channels.tolist()
    if layout.cooja_indices is not None:
        columns[COOJA_INDEX] = layout.cooja_indices.tolist()
    for title, angle in zip(ORIGIN, layout.origin or (), strict=False):
        columns[title] = [angle] * len(layout.ids)
    for title, own in (extras or {}).items():
        columns[title] = [as_spreadsheet_text(one) if isinstance(one, str) else one for one in own]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()
