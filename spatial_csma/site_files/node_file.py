"""`nodes.file`: any layout, or a list of ids, with each node's own keys beside it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Layout
from spatial_csma.site_files import text_files
from spatial_csma.site_files.layout_file import cooja_setup_in, format_layout, parse_layout
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.cooja_simulation import Setup
from spatial_csma.site_files.layouts.extras import POWER, Extra
from spatial_csma.site_files.listing import SECONDS, Column, read_listing
from spatial_csma.site_files.tables import values


def _interval(cell: str) -> float:
    return values.number(cell, "interval_s", 1e-4, 1e9)


def _power(cell: str) -> float:
    return values.number(cell, "tx_power_dbm", -100, 100)


_OWN = (
    Extra("to", ("to", "dest|destination"), values.node_name, holds_names=True),
    Extra("parent", ("parent|nexthop",), values.node_name, holds_names=True),
    Extra("interval_s", ("intervals?",), _interval),
    POWER._replace(convert=_power),
)
_LISTED = {
    "id": Column(("(?:node|mote)?id", "node|mote|name")),
    "position": Column((r"\w*(?:x|y|lat|latitude|easting)(?:m|cm|mm|km|ft|deg)?",), ()),
    **{extra.name: Column(extra.spellings) for extra in _OWN if extra.holds_names},
    "interval_s": Column(_OWN[2].spellings, SECONDS, "in seconds"),
    POWER.name: Column(POWER.spellings, ("dbm",), "in dBm"),
}


class NodeFile(NamedTuple):
    layout: Layout
    columns: Mapping[str, list[Any]] = {}
    """By title, with None for an empty cell."""
    cooja: Setup = Setup()

    def text(self) -> str:
        """With the unit, or a few nodes close together would look like degrees."""
        return format_layout(self.layout, self.columns, " (m)")


def read_node_file(
    path: str, notes: list[str], coincident: Coincident, scale: float | None
) -> NodeFile:
    with text_files.reading(path):
        data = text_files.read_bytes(Path(path))
        try:
            extras = frozenset({*_OWN[:-1], POWER})
            layout, _, columns = parse_layout(data, path, notes, extras, coincident, scale, "node")
        except InputError as error:
            if listed := _list_of_ids(data, path, notes):
                return listed
            raise InputError(str(error).replace("layout.file", "nodes.file")) from None
    if (positions := layout.positions) is None:
        raise InputError(
            f"{path} lists links; a file of nodes has the column id, and for each sender `to`"
        )
    if layout.powers_dbm is not None:
        powers = [None if math.isnan(dbm) else dbm for dbm in layout.powers_dbm.tolist()]
        layout, columns = replace(layout, powers_dbm=None), {**columns, POWER.name: powers}
    if layout.receivers is None:
        cooja = Setup() if layout.cooja_indices is None else cooja_setup_in(data, path)
        return NodeFile(layout, columns, cooja)
    notes.append(f"{path} has links, so each became two nodes: its own id, and that with '-rx'")
    ids = layout.ids + (far_ends := tuple(f"{name}-rx" for name in layout.ids))
    _refuse_twice(ids, path)
    columns = {key: [*cells, *[None] * len(far_ends)] for key, cells in columns.items()}
    pairs = Layout(ids, np.vstack([positions, layout.receivers]), origin=layout.origin)
    return NodeFile(pairs, {**columns, "to": [*far_ends, *[None] * len(far_ends)]})


def _list_of_ids(data: bytes, path: str, notes: list[str]) -> NodeFile | None:
    """For a site whose measurements or motion say where the nodes are."""

    def is_enough(found: Collection[str]) -> bool:
        return "id" in found and "position" not in found

    def entry_of(_place: str, cells: dict[str, str]) -> dict[str, Any]:
        given = (extra for extra in _OWN if cells.get(extra.name))
        own = {extra.name: extra.convert(cells[extra.name]) for extra in given if extra.convert}
        return {"id": values.node_name(cells["id"])} | own

    if not (rows := read_listing(data, path, notes, _LISTED, is_enough, entry_of)):
        return None
    ids = tuple(row["id"] for row in rows)
    _refuse_twice(ids, path)
    titles = [extra.name for extra in _OWN if any(extra.name in row for row in rows)]
    return NodeFile(Layout(ids, None), {key: [row.get(key) for row in rows] for key in titles})


def _refuse_twice(ids: tuple[str, ...], path: str) -> None:
    seen: set[str] = set()
    for name in ids:
        if name in seen:
            raise InputError(f"{path} has the node {quoted(name)} twice")
        seen.add(name)
