"""A scenario that has been checked, with its layout read or drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from channel_emulator.geometry import Layout
from channel_emulator.slotted.faults.base import Fault
from channel_emulator.slotted.world import World
from spatial_csma.site_files.stored import SiteFile
from spatial_csma.slotted.scenario.schema import AgentSettings, Settings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Made by `load_scenario`. Its public members are `name`, `link_ids` and `to_dict`."""

    name: str
    settings: Settings
    world: World
    policy_files: tuple[str, ...]
    """The users' policies, as FILE.py:Class or FILE.c with absolute paths."""
    external_agents: dict[int, AgentSettings]
    """The links that a command or a device runs."""
    notes: tuple[str, ...]
    """What the readers guessed or skipped. A run repeats these as warnings."""
    given_layout: Layout | None
    """Before a motion file placed its links. None if that file's nodes are the links."""
    site_files: Mapping[str, SiteFile]
    """By scenario key."""

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.world.layout.ids

    @property
    def distributed(self) -> bool:
        return self.settings.mac.policy != MAX_WEIGHT

    @cached_property
    def devices(self) -> list[int]:
        return sorted(link for link, agent in self.external_agents.items() if agent.device)

    @property
    def policy_names(self) -> str:
        return " + ".join(dict.fromkeys(str(mac["policy"]) for mac in self.world.macs))

    def with_faults(self, faults: Sequence[Fault]) -> "Scenario":
        """Unlike `load_scenario`, this reads no file again."""
        settings = self.settings.model_copy(update={"fault": list(faults)})
        return replace(self, settings=settings, world=replace(self.world, faults=settings.fault))

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in the shape of a scenario file."""
        agents = [
            agent.model_dump(exclude_unset=True, exclude_none=True) for agent in self.settings.agent
        ]
        return self.settings.model_dump(exclude_none=True) | {"agent": agents}

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.world.links} links, {self.settings.slots} slots>"
