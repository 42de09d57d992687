"""A topology saved by OTNS, OpenThread's network simulator: each node is a link."""

import re
from typing import Any

from air_interface.errors import InputError
from spatial_csma.site_files.json_file import members, text
from spatial_csma.site_files.layouts.table import (
    ONLY_POSITIONS,
    OTNS_TYPE,
    RADIO_RANGE,
    Extras,
    LayoutTable,
    of_fields,
)
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import Row, RowError

_SIGNS = r"(?m)^nodes:[ \t]*(?:$|[#\[])", r"\bpos:"
_METRES_IN_A_UNIT = 0.1  # the default of OTNS's radio models; the file does not say
_USUAL_RANGE = "220"
_MAX_DEPTH = 20
_MAX_EVENTS = 2_000_000


def recognises(source: Source) -> bool:
    return all(re.search(sign, source.head) for sign in _SIGNS)


def read(source: Source, extras: Extras) -> LayoutTable:
    document = members(_document(source))
    nodes = document.get("nodes")
    if not (isinstance(nodes, list) and nodes and all(isinstance(node, dict) for node in nodes)):
        raise InputError(
            f"{source.name}: in an OTNS topology, nodes is a list, each with id and pos"
        )
    network = members(document.get("network"))
    has_ranges = any("radio-range" in holder for holder in (network, *nodes))
    usual_range = network.get("radio-range", _USUAL_RANGE) if has_ranges else ""
    if has_ranges and RADIO_RANGE not in extras:
        source.warn(ONLY_POSITIONS)
    if any("version" in node for node in nodes) and OTNS_TYPE in extras:
        source.warn("ignored each node's version: its firmware decides that")
    shift = _position(network.get("pos-shift", ["0", "0"]), "pos-shift")
    base = values.whole(text(network.get("base-id", 0)), "base-id")
    rows, source.row_word = [], "node"
    for source.line, node in enumerate(nodes, 1):
        name = base + values.whole(text(node.get("id", source.line)), "id")
        position = zip(_position(node.get("pos"), "pos"), shift, strict=True)
        own = [text(node.get("radio-range", usual_range)), text(node.get("type"))]
        rows.append(Row(source.line, [str(name), *(repr(a + b) for a, b in position), *own]))
    table = of_fields(source, extras, ["id", "x", "y", "z", RADIO_RANGE.name, OTNS_TYPE.name])
    table.assumed_m = _METRES_IN_A_UNIT
    return table.take(rows)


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
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source.name} is not valid YAML: {str(error).splitlines()[0]}") from None


def _position(value: Any, key: str) -> list[float]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise RowError(f"{key} must be [x, y, z]")
    return [values.number(str(cell), key, -1e9, 1e9) for cell in [*value, 0][:3]]
