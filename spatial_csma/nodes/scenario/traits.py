"""Each node's own figures: from a [[node]] table, else from its row, else from the scenario."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.schema import NodeSettings, SomeNodes


class Traits(NamedTuple):
    sink: int | None
    destinations: list[int | None]
    parents: list[int | None]
    intervals_s: list[float]
    powers_dbm: list[float]
    arrivals: Sequence[tuple[int, int, int]] | None


def number_of(name: str | int, place: Place, key: str) -> int:
    if (node := place.numbers.get(str(name))) is None:
        hint = suggest(str(name), place.ids)
        raise InputError(f"{key}: there is no node {quoted(str(name))}; {hint}")
    return node


def traits_of(settings: NodeSettings, place: Place, tables: Mapping[int, SomeNodes]) -> Traits:
    nodes = range(len(place.ids))

    def own(key: str, usual: Any = None) -> list[Any]:
        rows = place.columns.get(key, {})
        chosen = (getattr(tables.get(node), key, None) for node in nodes)
        return [
            rows.get(node, usual) if value is None else value for node, value in enumerate(chosen)
        ]

    def others(key: str, names: list[Any]) -> list[int | None]:
        found = [
            None if name in (None, "") else number_of(name, place, f"{key} of node {quoted(whose)}")
            for whose, name in zip(place.ids, names, strict=True)
        ]
        return [None if other == node else other for node, other in enumerate(found)]

    named = settings.nodes.sink
    if named is None and not any(name not in (None, "") for name in own("to")):
        named = place.ids[0]
    sink = None if named is None else number_of(named, place, "nodes.sink")
    return Traits(
        sink,
        others("`to`", own("to", named)),
        others("`parent`", own("parent")),
        own("interval_s", settings.traffic.interval_s),
        own("tx_power_dbm", settings.radio.tx_power_dbm),
        None,
    )
