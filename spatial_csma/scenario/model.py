"""A scenario that has been checked, with its layout read or drawn."""

from dataclasses import dataclass
from typing import Any

from channel_emulator.world import World
from spatial_csma.scenario.schema import Settings
from spatial_csma.theory.max_weight import MAX_WEIGHT


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Made by `load_scenario`. Its public members are `name`, `link_ids` and `to_dict`."""

    name: str
    settings: Settings
    world: World
    policy_files: tuple[str, ...]
    """The users' policies, as FILE.py:Class with absolute paths."""
    notes: tuple[str, ...]
    """What the readers guessed or skipped. A run repeats these as warnings."""

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.world.layout.ids

    @property
    def distributed(self) -> bool:
        return self.settings.mac.policy != MAX_WEIGHT

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in the shape of a scenario file."""
        return self.settings.model_dump(exclude_none=True)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.world.links} links, {self.settings.slots} slots>"
