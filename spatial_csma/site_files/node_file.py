"""`nodes.file`: any layout, or a list of ids, with each node's own keys beside it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.geometry import Layout
from spatial_csma.site_files import text_files
from spatial_csma.site_files.layout_file import (
    cooja_setup_in,
    format_layout,
    is_another_format,
    parse_layout,
)
from spatial_csma.site_files.layouts.choices import Coincident
from spatial_csma.site_files.layouts.cooja_simulation import Setup
from spatial_csma.site_files.layouts.extras import OTNS_TYPE, POWER, RADIO_RANGE, Extra
from spatial_csma.site_files.listing import Column, read_listing
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.titles import CHANNEL
from spatial_csma.site_files.tables.units import LENGTHS, TIMES, Units


def _number(name: str, low: float, high: float) -> Callable[[str], float]:
    return partial(values.number, what=name, low=low, high=high)


_OWN = (
    Extra("to", ("to", "dest|destination"), values.node_name, holds_names=True),
    Extra("parent", ("parent|nexthop",), values.node_name, holds_names=True),
    Extra(
        "interval_s", (f"interval{TIMES.suffix}",), _number("interval_s", 1e-4, 1e9), units=TIMES
    ),
    POWER._replace(convert=_number(POWER.name, -100, 100), units=Units("in dBm", {"dbm": 1})),
    Extra("channel", (CHANNEL,), partial(values.whole, what="channel", high=255)),
    OTNS_TYPE,
    RADIO_RANGE,
)
_LISTED = {
    "id": Column(("(?:node|mote)?id", "node|mote|name")),
    "position": Column((rf"(?:\w*(?:x|y|easting){LENGTHS.suffix}|\w*lat(?:itude)?(?:deg)?)",)),
    **{extra.name: Column(extra.spellings, extra.units) for extra in _OWN},
}


class NodeFile(NamedTuple):
    layout: Layout
    columns: Mapping[str, list[Any]] = {}
    """By title, with None for an empty cell."""
    cooja: Setup = Setup()

    def text(self) -> str:
        titles = {OTNS_TYPE.name: "otns_type"}  # a user's own column `type` is another thing
        columns = {titles.get(key, key): cells for key, cells in self.columns.items()}
        return format_layout(self.layout, columns, " (m)")


def read_node_file(
    path: str, notes: list[str], coincident: Coincident, scale: float | None
) -> NodeFile:
    with text_files.reading(path):
        data = text_files.read_bytes(Path(path))
        try:
            layout, rates, found = parse_layout(
                data, path, notes, frozenset(_OWN), coincident, scale, "node"
            )
        except InputError as error:
            if listed := _list_of_ids(data, path, notes):
                return listed
            raise InputError(str(error).replace("layout.file", "nodes.file")) from None
    if layout.ends and layout.positions is None:
        raise InputError(
            f"{path} lists links; a file of nodes has the column id, and for each sender `to`"
        )
    if rates is not None:
        notes.append(f"{path}: ignored the rates, which are by slot; nodes have interval_s")
    columns = {key: own for key, own in found.items() if any(one is not None for one in own)}
    if layout.positions is None or layout.receivers is None:
        cooja = Setup() if layout.cooja_indices is None else cooja_setup_in(data, path)
        return NodeFile(layout, columns, cooja)
    notes.append(f"{path} has links, so each became two nodes: its own id, and that with '-rx'")
    ids = layout.ids + (far_ends := tuple(f"{name}-rx" for name in layout.ids))
    _refuse_twice(ids, path)
    unset = [None] * len(far_ends)
    columns = {key: own + (own if key == "channel" else unset) for key, own in columns.items()}
    pairs = Layout(ids, np.vstack([layout.positions, layout.receivers]), origin=layout.origin)
    return NodeFile(pairs, {**columns, "to": [*far_ends, *unset]})


def _list_of_ids(data: bytes, path: str, notes: list[str]) -> NodeFile | None:
    """For a site whose measurements or motion say where the nodes are."""

    def is_enough(found: Collection[str]) -> bool:
        return "id" in found and "position" not in found

    def entry_of(_place: str, cells: dict[str, str]) -> dict[str, Any]:
        if not cells["id"]:
            raise ValueError("id is missing")
        given = (extra for extra in _OWN if not extra.is_empty(cells.get(extra.name, "")))
        own = {extra.name: extra.convert(cells[extra.name]) for extra in given if extra.convert}
        return {"id": values.node_name(cells["id"])} | own

    if is_another_format(data, path):
        return None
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
