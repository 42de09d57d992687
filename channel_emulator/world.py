"""What decides a run on any air. Its members, links or nodes, go by their place in `ids`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from air_interface.errors import InputError
from air_interface.wording import quoted, suggest
from channel_emulator.settings import Timing


@dataclass(frozen=True, eq=False, kw_only=True)
class World:
    noun: ClassVar[str]
    """What a member is called."""
    step_noun: ClassVar[str] = "step"

    seed: int
    ids: tuple[str, ...]
    timing: Timing
    own_needs: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    """What each member's agent must understand besides `needed_features`, and why."""

    @property
    def needed_features(self) -> Mapping[str, str]:
        """What every agent must understand, and why."""
        return {}

    @property
    def deadline_ms(self) -> float | None:
        """A step's length in real time, if the run goes on without an agent that is late."""
        return None

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: member for member, name in enumerate(self.ids)}

    def number_of(self, name: str, place: str) -> int:
        if name not in self.numbers:
            hint = suggest(name, self.ids)
            raise InputError(f"{place}: the layout has no {self.noun} {quoted(name)}; {hint}")
        return self.numbers[name]

    def named(self, member: int) -> str:
        return f"{self.noun} {quoted(self.ids[member])}"
