"""A topology saved by OTNS, OpenThread's network simulator: each node is a link."""

import re
from typing import Any

from air_interface.errors import InputError
from spatial_csma.site_files.json_file import text
from spatial_csma.site_files.layouts.table import (
    ONLY_POSITIONS,
    OTNS_TYPE,
    RADIO_RANGE,
    Extras,
    LayoutTable,
    of_nodes,
)
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Source

_SIGNS = r"(?m)^nodes:[ \t]*(?:$|[#\[])", r"\bpos:"
_METRES_IN_A_UNIT = 0.1  # the default of OTNS's radio models; the file does not say
_USUAL_RANGE = "220"
_MAX_DEPTH = 20
_MAX_EVENTS = 2_000_000
_MAX_NUMBER = 1e9


def recognises(source: Source) -> bool:
    return all(re.search(sign, source.head) for sign in _SIGNS)


def read(source: Source, extras: Extras) -> LayoutTable:
    document = _document(source)
    nodes = document.get("nodes") if isinstance(document, dict) else None
    if not (isinstance(nodes, list) and nodes and all(isinstance(node, dict) for node in nodes)):
        raise InputError(
            f"{source.name}: in an OTNS topology, nodes is a list, each with id and pos"
        )
    network = document["network"] if isinstance(document.get("network"), dict) else {}
    has_ranges = any("radio-range" in holder for holder in (network, *nodes))
    usual_range = _USUAL_RANGE if has_ranges else ""
    if has_ranges and RADIO_RANGE not in extras:
        source.warn(ONLY_POSITIONS)
    if any("version" in node for node in nodes) and OTNS_TYPE in extras:
        source.warn("ignored each node's version: its firmware decides that")
    place, rows = f"{source.name}, network", []
    try:
        shift = _position(network.get("pos-shift", ["0", "0"]), "pos-shift")
        base = _whole(network.get("base-id", "0"), "base-id")
        for number, node in enumerate(nodes, 1):
            place = f"{source.name}, node {number}"
            name = base + _whole(node.get("id", str(number)), "id")
            position = zip(_position(node.get("pos"), "pos"), shift, strict=True)
            reach = node.get("radio-range", network.get("radio-range", usual_range))
            own = [text(node.get("type")), text(reach)]
            rows.append(Row(number, [str(name), *(repr(a + b) for a, b in position), *own]))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    names = "id", "x", "y", "z", OTNS_TYPE.name, RADIO_RANGE.name
    table = of_nodes(source, "node", rows, *names, extras=extras)
    table.assumed_m = _METRES_IN_A_UNIT
    return table


def _document(source: Source) -> Any:
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # builds only text, lists and dicts
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(source.text, loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line + 1
            if isinstance(event, yaml.AliasEvent):
                raise source.error(line, "YAML aliases are not read; write the value out")
            if depth > _MAX_DEPTH or count > _MAX_EVENTS:
                raise source.error(line, "too deep or too long for an OTNS topology")
        return yaml.load(source.text, loader)
    except yaml.MarkedYAMLError as error:
        raise source.error(
            error.problem_mark.line + 1, f"not valid YAML: {error.problem}"
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source.name} is not valid YAML: {str(error).splitlines()[0]}") from None


def _position(value: Any, key: str) -> list[float]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise ValueError(f"{key} must be [x, y, z]")
    return [values.number(str(cell), key, -_MAX_NUMBER, _MAX_NUMBER) for cell in [*value, 0][:3]]


def _whole(value: Any, key: str) -> int:
    return values.whole(str(value), key, _MAX_NUMBER)
