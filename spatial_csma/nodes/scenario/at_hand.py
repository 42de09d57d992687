"""Classes that a test has imported, which replace the scenario's programs on every node."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from channel_emulator.nodes.world import Program
from node_agent.nodes.plugins import Mac, Plugin, Routing


class AtHand(NamedTuple):
    mac: type[Mac] | None = None
    routing: type[Routing] | None = None
    params: Mapping[str, Any] = MappingProxyType({})
    """Of that MAC."""

    @property
    def classes(self) -> list[type[Plugin]]:
        return [each for each in (self.mac, self.routing) if each]

    def in_place_of(self, program: Program) -> Program:
        if self.mac:
            program = program._replace(mac={"policy": self.mac.__name__, **self.params})
        if self.routing:
            is_told = self.routing.defaults.get("told") or program.routing.get("told")
            told = {"told": True} if is_told else {}
            program = program._replace(routing={"policy": self.routing.__name__, **told})
        return program
