"""Each node's own figures: from a [[node]] table, else from its row, else from the scenario."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from air_interface.wording import quoted
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.schema import NodeSettings, SomeNodes


class Traits(NamedTuple):
    sink: int | None
    destinations: list[int | None]
    parents: list[int | None]
    intervals_s: list[float]
    powers_dbm: list[float]
    channels: list[int]


def traits_of(
    settings: NodeSettings, place: Place, tables: Mapping[int, SomeNodes], silent: Collection[int]
) -> Traits:
    """The `silent` nodes get no packets of ours."""
    nodes = range(len(place.ids))

    def own(key: str, usual: Any = None) -> list[Any]:
        cells = (place.given.columns if place.given else {}).get(key, ())
        rows = {node: cell for node, cell in enumerate(cells) if cell is not None}
        chosen = (getattr(tables.get(node), key, None) for node in nodes)
        return [
            rows.get(node, usual) if value is None else value for node, value in enumerate(chosen)
        ]

    def others(key: str, names: list[Any]) -> list[int | None]:
        found = [
            None if name in (None, "") else place.number_of(name, f"{key} of node {quoted(whose)}")
            for whose, name in zip(place.ids, names, strict=True)
        ]
        return [None if other == node else other for node, other in enumerate(found)]

    named = settings.nodes.sink
    if named is None and not any(name not in (None, "") for name in own("to")):
        named = place.ids[0]
    sink = None if named is None else place.number_of(named, "nodes.sink")
    return Traits(
        sink,
        [
            None if node in silent else to
            for node, to in enumerate(others("`to`", own("to", named)))
        ],
        others("`parent`", own("parent")),
        own("interval_s", settings.traffic.interval_s),
        own("tx_power_dbm", settings.radio.tx_power_dbm),
        own("channel", settings.radio.channel),
    )
