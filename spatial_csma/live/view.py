"""What an air shows on the page, and what the page can do to it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

from air_interface.errors import InputError
from spatial_csma.scenario.model import Scenario

Action = Literal["crash", "restart", "jam", "unjam", "type", "move"]
StepSize = float | Literal["event"] | None
"""How far the Step button goes: so many seconds, to the next event, or one step of the emulator."""


class View(ABC):
    """The page's thread calls only `layout`, `state` and `detail`. The run's calls the rest."""

    folder: ClassVar[Path]
    """It holds page.html, which extends shell.html, and static/ with main.js."""
    actions: ClassVar[tuple[Action, ...]] = ("crash", "restart", "jam", "unjam")

    @abstractmethod
    def attach(self, core: Any, recorder: Any) -> None: ...

    def adopt(self, scenario: Any) -> None:  # noqa: B027 (links are never added)
        """Members were added to the run, or removed."""

    @abstractmethod
    def layout(self) -> dict[str, Any]:
        """What the page reads once. The shell needs `points`, `is_map` and `unit`."""

    @abstractmethod
    def state(self, with_timeline: bool) -> dict[str, Any]:
        """What the page polls. The shell needs `position`, `queues`, `down` and `jammed`."""

    @abstractmethod
    def carry_out(self, action: Action, member: int, *details: Any) -> Scenario:
        """Act between two steps, and return the scenario that would repeat the run so far."""

    def detail(self, name: str, query: Mapping[str, str]) -> dict[str, Any]:
        """What is too large to be in every state, and is sent on request."""
        raise InputError(f"this page has no {name!r}")

    def steps_for(self, size: StepSize) -> Iterator[bool]:
        """Yield True before each of the emulator's steps that together go this far.

        If there is no such place to go to, raise InputError.
        """
        yield True
