"""A configuration of TSCH-Sim: its nodes and its links, with TSCH-Sim's defaults for the rest."""

import re
from collections.abc import Iterator
from typing import Any

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.site.measurements import ANY_CHANNEL
from channel_emulator.site.medium import Connection, Disc, Fixed, Law, Logistic
from spatial_csma.site_files import json_file
from spatial_csma.site_files.json_file import items, members, text
from spatial_csma.site_files.layouts.table import (
    ONLY_POSITIONS,
    Extras,
    LayoutTable,
    of_fields,
    refuse_too_many,
)
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import Row, RowError

_READ = re.compile(
    r"NODE_TYPES|NAME|START_ID|COUNT|POSITIONS|CONNECTIONS|TRACE_FILE|TX_POWER|UDGM_|LOGLOSS_|AWGN_"
)
_MAX_CONNECTIONS = 1_000_000

Keys = dict[str, Any]


def recognises(source: Source) -> bool:
    return json_file.has(source, r'"(?:NODE_TYPES|POSITIONS)"\s*:')


def read(source: Source, extras: Extras) -> LayoutTable:
    document = json_file.document(source, "JSON")
    source.row_word, placed = "node", dict[int, Keys]()
    types = _types(document, source)
    holders = [*(kind for kind, _ in types), document]
    for holder in holders:  # in TSCH-Sim's order, in which the last one counts
        for position in map(members, items(holder.get("POSITIONS"))):
            placed.setdefault(_whole(position, "ID"), {}).update(position)
    nodes = [node for _, ids in types for node in ids] or list(placed)
    if source.noun == "link" and any(holder.get("CONNECTIONS") for holder in holders):
        source.warn(ONLY_POSITIONS)
    if unread := sorted({key for holder in holders for key in holder if not _READ.match(key)}):
        source.warn(
            f"it gives nodes and links; the scenario decides in place of {', '.join(unread)[:300]}"
        )
    if nodes and not placed and source.noun == "node":
        return of_fields(source, extras, ["id"]).take(Row(node, [str(node)]) for node in nodes)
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
        Row(node, [str(node), *(text(placed.get(node, {}).get(axis, 0)) for axis in "XY")])
        for node in nodes
    ]
    return of_fields(source, extras, ["id", "x", "y"]).take(rows)


def _types(document: Keys, source: Source) -> list[tuple[Keys, range]]:
    """Return each type of node, with its ids."""
    types, next_id, nodes = [], 1, 0
    for kind in map(members, items(document.get("NODE_TYPES"))):
        first, count = _whole(kind, "START_ID", next_id), _whole(kind, "COUNT", 0)
        refuse_too_many(nodes := nodes + count, source)
        types.append((kind, range(first, first + count)))
        next_id = first + count if count else next_id
    return types


def read_medium(source: Source, scale: float) -> list[Connection]:
    document = json_file.document(source, "JSON")
    if document.get("TRACE_FILE"):
        raise NotImplementedError("a TRACE_FILE")
    types = [(document | kind, list(map(str, ids))) for kind, ids in _types(document, source)]
    medium = []
    for connection, keys, senders, hearers in _connections(document, types):
        for channel, law in _laws(connection, keys, scale):
            medium.append(Connection(law, senders, hearers, channel))
        source.refuse_over(_MAX_CONNECTIONS, "connections", len(medium))
    return medium


def _connections(
    document: Keys, types: list[tuple[Keys, list[str]]]
) -> Iterator[tuple[Keys, Keys, list[str] | None, list[str] | None]]:
    """Yield each connection, the keys that hold for its senders, its senders and its hearers."""
    named = {text(keys.get("NAME")): (keys, ids) for keys, ids in types}
    keys_of = {node: keys for keys, ids in types for node in ids}

    def of_type(connection: Keys, key: str) -> tuple[Keys, list[str]]:
        name = text(connection.get("NODE_TYPE", connection.get(key)))
        if name not in named:
            raise RowError(f"a connection has the {key} {values.shown(name)}, which is unknown")
        return named[name]

    shared = document.get("CONNECTIONS")
    for keys, ids in types:
        if keys.get("CONNECTIONS") is not shared:
            for own in map(members, items(keys["CONNECTIONS"])):
                yield own, keys, ids, of_type(own, "TO_NODE_TYPE")[1]
    for each in map(members, items(shared)):
        if each.keys() & {"NODE_TYPE", "FROM_NODE_TYPE", "TO_NODE_TYPE"}:
            yield each, *of_type(each, "FROM_NODE_TYPE"), of_type(each, "TO_NODE_TYPE")[1]
        else:
            sender, hearer = str(_whole(each, "FROM_ID")), str(_whole(each, "TO_ID"))
            yield each, keys_of.get(sender, document), [sender], [hearer]
    if not (shared or any(keys.get("CONNECTIONS") for keys, _ in types)):
        usual = {"LINK_MODEL": "LogisticLoss"}
        yield from ((usual, keys, ids, None) for keys, ids in types)
        if not types:
            yield usual, document, None, None


def _laws(connection: Keys, keys: Keys, scale: float) -> Iterator[tuple[int, Law]]:
    model = text(connection.get("LINK_MODEL", "Fixed"))
    power_dbm = _number(keys, "TX_POWER_DBM", 0, -100, 50)
    if model == "Fixed" or "LINK_QUALITY" in connection:
        level_dbm = _number(connection, "RSSI", 0, -300, 30) or -70
        if not isinstance(by_channel := connection.get("LINK_QUALITY"), dict):
            yield ANY_CHANNEL, Fixed(level_dbm, _number(connection, "LINK_QUALITY", 1))
        for channel, ratio in members(by_channel).items():
            law = Fixed(level_dbm, values.number(text(ratio), "LINK_QUALITY", 0, 1))
            yield values.whole(channel, "the channel", 255), law
    elif model == "UDGM":
        range_m = scale * _number(keys, "UDGM_TRANSMIT_RANGE_M", 50, 0, 1e9)
        at_edge = _number(keys, "UDGM_RX_SUCCESS", 1)
        at_centre = at_edge if keys.get("UDGM_CONSTANT_LOSS") else 1
        yield ANY_CHANNEL, Disc(range_m, range_m, at_centre, at_edge, power_dbm)
    elif model == "LogisticLoss":
        range_m = scale * _number(keys, "LOGLOSS_TRANSMIT_RANGE_M", 200, 0, 1e9)
        exponent = _number(keys, "LOGLOSS_PATH_LOSS_EXPONENT", 3, 0.01, 10)
        # With less power, the level comes down to the sensitivity before the range ends.
        range_m *= 10 ** (min(power_dbm, 0) / (10 * exponent))
        edge_dbm = _number(keys, "LOGLOSS_RX_SENSITIVITY_DBM", -100, -200, 0) + max(power_dbm, 0)
        inflection_dbm = _number(keys, "LOGLOSS_RSSI_INFLECTION_POINT_DBM", -96, -200, 0)
        deviation_db = _number(keys, "AWGN_GAUSSIAN_STD", 0, 0, 30)
        yield ANY_CHANNEL, Logistic(range_m, edge_dbm, inflection_dbm, exponent, deviation_db)
    else:
        raise NotImplementedError(f"the link model {values.shown(model)}")


def _number(keys: Keys, key: str, default: float, low: float = 0, high: float = 1) -> float:
    return values.number(text(keys[key]), key, low, high) if key in keys else default


def _whole(keys: Keys, key: str, default: int | None = None) -> int:
    return values.whole(text(keys.get(key, default)), key)
