"""A scenario that has been checked, with its files read."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Protocol, Self

from channel_emulator.world import World
from spatial_csma.scenario.schema import ExternalAgent, Settings
from spatial_csma.site_files.stored import SiteFile


class ScenarioAir(ABC):
    """What the loader needs to know of an air. Higher layers extend it, up to `Air`."""

    name: str
    """The plural of its members: the key by which a scenario and a summary show their air."""
    other_marks: tuple[str, ...] = ()
    """Further tables by which a scenario shows that it is of this air."""
    settings: type[Settings]
    count_key: str
    """The key that asks for so many members at random."""
    counterparts: Mapping[str, str] = MappingProxyType({})
    """What to write in place of another air's key, by the last part of that key."""

    @classmethod
    def of(cls, loaded: "_HasAir") -> Self:
        """The air that was chosen when this scenario or result was loaded."""
        assert isinstance(loaded.air, cls)
        return loaded.air

    @abstractmethod
    def resolve(self, name: str, settings: Any, warnings: list[str]) -> "Scenario":
        """Make a scenario of this air's valid settings."""


class _HasAir(Protocol):
    @property
    def air(self) -> ScenarioAir: ...


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ABC):
    """Made by `load_scenario`. Its public members are `name`, `link_ids` and `to_dict`."""

    air: ScenarioAir
    name: str
    settings: Settings
    world: World
    policy_files: tuple[str, ...]
    """The users' policies, as FILE.py:Class or FILE.c with absolute paths."""
    external_agents: Mapping[int, ExternalAgent]
    """The members that a command or a device runs."""
    warnings: tuple[str, ...]
    """What the readers guessed or skipped, and likely mistakes. A run prints and stores these."""
    site_files: Mapping[str, SiteFile]
    """The files that describe the site, the traffic and the test, by the key that names them."""

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.world.ids

    @property
    def is_test(self) -> bool:
        """Whether a script judges the run, and ends it."""
        return "test.script" in self.site_files

    @cached_property
    def devices(self) -> list[int]:
        return sorted(member for member, agent in self.external_agents.items() if agent.device)

    @property
    @abstractmethod
    def policy_names(self) -> str: ...

    @abstractmethod
    def stored_site(self, data: dict[str, Any]) -> Mapping[str, bytes]:
        """Point `data` to stored files that list the members, and return those files."""

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in the shape of a scenario file."""
        key = self.settings.groups_key
        tables = getattr(self.settings, key)
        groups = [table.model_dump(exclude_unset=True, exclude_none=True) for table in tables]
        return self.settings.model_dump(exclude_none=True) | {key: groups}
