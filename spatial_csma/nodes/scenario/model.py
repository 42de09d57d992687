"""A scenario of nodes that has been checked, with its files read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from channel_emulator.nodes.faults.base import NodeFault
from channel_emulator.nodes.world import NodeWorld
from spatial_csma.nodes.scenario.consoles import Expectation
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.scenario.model import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class NodeScenario(Scenario):
    settings: NodeSettings
    world: NodeWorld
    place: Place
    told_routes: str | None
    """Where the routes that nodes are told come from, if any node is told them."""
    unreachable: tuple[int, ...]
    """The nodes whose packets cannot get to their destination, as the site is at the start."""
    stack_nodes: frozenset[int]
    """Those that have `firmware`."""
    expectations: Sequence[Expectation]

    @property
    def policy_names(self) -> str:
        return " + ".join(dict.fromkeys(str(each.mac["policy"]) for each in self.world.programs))

    @property
    def routing_names(self) -> str:
        names = (
            "its own" if node in self.stack_nodes else str(each.routing["policy"])
            for node, each in enumerate(self.world.programs)
        )
        return " + ".join(dict.fromkeys(names))

    def with_faults(self, faults: Sequence[NodeFault]) -> "NodeScenario":
        """In place of the world's. Those that the site implies stay out of the settings."""
        implied = self.world.faults[len(self.settings.fault) :]
        known = set(map(id, implied))
        own = [fault for fault in faults if id(fault) not in known]
        world = replace(self.world, faults=[*own, *implied])
        return replace(self.with_keys(fault=own), world=world)

    def with_keys(self, **keys: Any) -> "NodeScenario":
        """For what has been done to a run in progress. The world stays as it is."""
        return replace(self, settings=self.settings.model_copy(update=keys))

    def stored_site(self, data: dict[str, Any]) -> Mapping[str, bytes]:
        return self.place.stored(data)

    def __repr__(self) -> str:
        size = f"{len(self.world.ids)} nodes, {self.settings.duration_s:g} s"
        return f"<Scenario {self.name!r}: {size}>"
