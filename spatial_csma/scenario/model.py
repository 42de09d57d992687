"""A scenario that has been checked, with its files read."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from channel_emulator.world import World
from spatial_csma.scenario.schema import ExternalAgent, Settings
from spatial_csma.site_files.stored import SiteFile

if TYPE_CHECKING:
    from spatial_csma.air import Air


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ABC):
    """Made by `load_scenario`. Its public members are `name`, `link_ids` and `to_dict`."""

    name: str
    settings: Settings
    world: World
    policy_files: tuple[str, ...]
    """The users' policies, as FILE.py:Class or FILE.c with absolute paths."""
    external_agents: Mapping[int, ExternalAgent]
    """The members that a command or a device runs."""
    notes: tuple[str, ...]
    """What the readers guessed or skipped. A run repeats these as warnings."""
    site_files: Mapping[str, SiteFile]
    """By scenario key."""

    @property
    def air(self) -> "Air":
        from spatial_csma.airs import air_of

        return air_of(type(self.settings).model_fields)

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.world.ids

    @cached_property
    def devices(self) -> list[int]:
        return sorted(member for member, agent in self.external_agents.items() if agent.device)

    @property
    @abstractmethod
    def policy_names(self) -> str: ...

    @abstractmethod
    def stored_site(self, data: dict[str, Any]) -> Mapping[str, bytes]:
        """Point `data` to a site that needs no draw and no guess, and give that site's files."""

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in the shape of a scenario file."""
        key = self.settings.exceptions_key
        tables = getattr(self.settings, key)
        exceptions = [table.model_dump(exclude_unset=True, exclude_none=True) for table in tables]
        return self.settings.model_dump(exclude_none=True) | {key: exceptions}
