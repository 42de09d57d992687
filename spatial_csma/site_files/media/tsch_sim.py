"""The links of a TSCH-Sim configuration, with TSCH-Sim's defaults for what the file leaves out."""

from collections.abc import Iterator
from typing import Any

from channel_emulator.site.measurements import ANY_CHANNEL
from channel_emulator.site.medium import Connection, Disc, Fixed, Law, Logistic
from spatial_csma.site_files import json_file
from spatial_csma.site_files.json_file import items, members, text
from spatial_csma.site_files.layouts import tsch_sim
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source

recognises = tsch_sim.recognises
Keys = dict[str, Any]

_MOST_CONNECTIONS = 1_000_000


def read(source: Source, scale: float) -> list[Connection]:
    document = json_file.document(source, "JSON")
    if document.get("TRACE_FILE"):
        raise NotImplementedError("a TRACE_FILE")
    types = [
        (document | kind, list(map(str, ids))) for kind, ids in tsch_sim.types_of(document, source)
    ]
    medium = []
    for connection, keys, senders, hearers in _connections(document, types):
        for channel, law in _laws(connection, keys, scale):
            medium.append(Connection(law, senders, hearers, channel))
        source.refuse_over(_MOST_CONNECTIONS, "connections", len(medium))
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
            raise ValueError(f"a connection has the {key} {values.shown(name)}, which is unknown")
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
            sender, hearer = (
                str(tsch_sim.whole(each.get(key), key)) for key in ("FROM_ID", "TO_ID")
            )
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
