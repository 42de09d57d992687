"""The positions in a configuration of TSCH-Sim: each node is a link."""

import re
from typing import Any

from air_interface.errors import InputError
from air_interface.wording import counted
from spatial_csma.site_files import json_file
from spatial_csma.site_files.json_file import items, members, text
from spatial_csma.site_files.layouts.table import (
    ONLY_POSITIONS,
    Extras,
    LayoutTable,
    of_nodes,
    refuse_too_many,
)
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Source

_READ = re.compile(
    r"NODE_TYPES|NAME|START_ID|COUNT|POSITIONS|CONNECTIONS|TRACE_FILE|TX_POWER|UDGM_|LOGLOSS_|AWGN_"
)
_MAX_ID = 1e9


def recognises(source: Source) -> bool:
    return json_file.has(source, r'"(?:NODE_TYPES|POSITIONS)"\s*:')


def read(source: Source, extras: Extras) -> LayoutTable:
    document = json_file.document(source, "JSON")
    placed: dict[int, dict[str, Any]] = {}
    try:
        types = types_of(document, source)
        holders = [*(kind for kind, _ in types), document]
        for holder in holders:  # in TSCH-Sim's order, in which the last one counts
            for position in map(members, items(holder.get("POSITIONS"))):
                placed.setdefault(whole(position.get("ID"), "ID"), {}).update(position)
        nodes = [node for _, ids in types for node in ids] or list(placed)
    except ValueError as error:
        raise InputError(f"{source.name}: {str(error).removeprefix(source.name + ' ')}") from None
    if source.noun == "link" and any(holder.get("CONNECTIONS") for holder in holders):
        source.warn(ONLY_POSITIONS)
    if unread := sorted({key for holder in holders for key in holder if not _READ.match(key)}):
        source.warn(
            f"it gives nodes and links; the scenario decides in place of {', '.join(unread)[:300]}"
        )
    if nodes and not placed and source.noun == "node":
        return of_nodes(source, "node", [Row(node, [str(node)]) for node in nodes], "id")
    if not placed:
        raise InputError(f"{source.name} is a TSCH-Sim configuration with no POSITIONS")
    if unknown := sorted(placed.keys() - set(nodes)):
        source.warn(
            f"as TSCH-Sim does, skipped {counted(len(unknown), 'position')} with an ID that "
            f"NODE_TYPES lacks, such as {unknown[0]}"
        )
    if unplaced := [node for node in nodes if node not in placed]:
        source.warn(
            f"as TSCH-Sim does, put {counted(len(unplaced), 'node')} with no position at (0, 0), "
            f"such as {unplaced[0]}"
        )
    rows = [
        Row(node, [str(node), *(text(placed.get(node, {}).get(axis, 0)) for axis in "XY"), "0"])
        for node in nodes
    ]
    return of_nodes(source, "node", rows, "id", "x", "y", "z")


def types_of(document: dict[str, Any], source: Source) -> list[tuple[dict[str, Any], range]]:
    """Return each type of node, with its ids."""
    types, next_id, nodes = [], 1, 0
    for kind in map(members, items(document.get("NODE_TYPES"))):
        first = whole(kind.get("START_ID", next_id), "START_ID")
        count = whole(kind.get("COUNT", 0), "COUNT")
        refuse_too_many(nodes := nodes + count, source)
        types.append((kind, range(first, first + count)))
        next_id = first + count if count else next_id
    return types


def whole(value: Any, key: str) -> int:
    return values.whole(text(value), key, _MAX_ID)
