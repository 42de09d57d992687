"""The positions in a configuration of TSCH-Sim: each node is a link."""

import re
from typing import Any

from air_interface.errors import InputError
from air_interface.wording import counted
from spatial_csma.site_files import json_file
from spatial_csma.site_files.json_file import items, members, text
from spatial_csma.site_files.layouts import columns
from spatial_csma.site_files.layouts.columns import LinkTable
from spatial_csma.site_files.layouts.extras import Extras
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Likeness, Source

KIND = "a TSCH-Sim configuration"
_SIGN = r'"(?:NODE_TYPES|POSITIONS)"\s*:'
_MAX_ID = 1e9


def recognises(source: Source) -> Likeness:
    signed = re.match(json_file.START, source.head) and re.search(_SIGN, source.head)
    return Likeness.CERTAIN if signed else Likeness.NONE


def read(source: Source, extras: Extras) -> LinkTable:
    document = json_file.document(source, "JSON")
    types = list(map(members, items(document.get("NODE_TYPES"))))
    placed: dict[int, dict[str, Any]] = {}
    try:
        for holder in (*types, document):  # in TSCH-Sim's order, in which the last one counts
            for position in map(members, items(holder.get("POSITIONS"))):
                placed.setdefault(_whole(position.get("ID"), "ID"), {}).update(position)
        nodes = _declared(types, source) or list(placed)
    except ValueError as error:
        raise InputError(f"{source.name}: {str(error).removeprefix(source.name + ' ')}") from None
    if not placed:
        raise InputError(f"{source.name} is a TSCH-Sim configuration with no POSITIONS")
    if unknown := sorted(placed.keys() - set(nodes)):
        source.note(
            f"as TSCH-Sim does, skipped {counted(len(unknown), 'position')} with an ID that "
            f"NODE_TYPES lacks, such as {unknown[0]}"
        )
    if unplaced := [node for node in nodes if node not in placed]:
        source.note(
            f"as TSCH-Sim does, put {counted(len(unplaced), 'node')} with no position at (0, 0), "
            f"such as {unplaced[0]}"
        )
    rows = [
        Row(node, [str(node), *(text(placed.get(node, {}).get(axis, 0)) for axis in "XY"), "0"])
        for node in nodes
    ]
    return columns.of_nodes(source, rows, "node")


def _declared(types: list[dict[str, Any]], source: Source) -> list[int]:
    nodes: list[int] = []
    for kind in types:
        first = _whole(kind.get("START_ID", nodes[-1] + 1 if nodes else 1), "START_ID")
        count = _whole(kind.get("COUNT", 0), "COUNT")
        columns.refuse_too_many(len(nodes) + count, source)
        nodes += range(first, first + count)
    return nodes


def _whole(value: Any, key: str) -> int:
    return values.whole(text(value), key, _MAX_ID)
