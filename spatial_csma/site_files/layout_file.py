"""Layout files: read what people save, and write the clean form."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from channel_emulator.geometry import Layout
from spatial_csma.site_files import formats, text_files
from spatial_csma.site_files.layouts import cells
from spatial_csma.site_files.layouts import table as layout_table
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.coincident import coordinates, resolve
from spatial_csma.site_files.layouts.table import COOJA_INDEX, OF_LINKS, ORIGIN, Extras
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import as_spreadsheet_text


class LayoutFile(NamedTuple):
    layout: Layout
    rates: list[float] | None
    extras: Mapping[str, list[object]] = {}
    """The caller's own columns that the file has, with None for an empty cell."""


def read_layout(
    path: Path, warnings: list[str], coincident: Coincident = "refuse", scale: float | None = None
) -> LayoutFile:
    with text_files.reading(path):
        data = text_files.read_bytes(path)
        return parse_layout(data, str(path), warnings, OF_LINKS, coincident, scale)


def parse_layout(
    data: bytes,
    name: str,
    warnings: list[str],
    extras: Extras = OF_LINKS,
    coincident: Coincident = "refuse",
    scale: float | None = None,
    noun: str = "link",
) -> LayoutFile:
    """`noun` is what messages call the things that the file places."""
    with Source(data, name, warnings, layout_table.fits, noun=noun) as source:
        readers = (each.read for each in formats.LAYOUTS if each.recognises(source))
        table = next(readers, layout_table.read)(source, extras)
        layout = cells.layout_of(table, scale)
        rates = cells.numbers(table, "rate") if "rate" in table.at else None
        layout, kept = resolve(layout, table, coincident)
        table.warn_of_ignored()
        own = {key: [each[row] for row in kept] for key, each in table.converted_columns().items()}
    return LayoutFile(layout, None if rates is None else rates[kept].tolist(), own)


def format_layout(
    layout: Layout, extras: Mapping[str, list[object]] | None = None, unit: str = ""
) -> str:
    unit = " (m)" if cells.looks_like_degrees(layout) else unit
    columns: dict[str, Sequence[object]] = {"id": list(map(as_spreadsheet_text, layout.ids))}
    for title, nodes in zip(("tx", "rx"), zip(*layout.ends or (), strict=True), strict=False):
        columns[title] = list(map(as_spreadsheet_text, nodes))
    axes = coordinates(layout).T.tolist()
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
