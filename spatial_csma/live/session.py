"""A run as the page sees it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from spatial_csma.live.director import Action, Director
from spatial_csma.scenario.model import Scenario

_SLOW_ENOUGH_TO_READ = 2


class View(Protocol):
    """What an air shows on the page. The page's thread calls only `layout` and `state`."""

    static: Path
    """Its index.html, and what that needs besides the shared files."""

    def attach(self, core: Any) -> None: ...

    def layout(self) -> dict[str, Any]: ...

    def state(self, with_timeline: bool) -> dict[str, Any]: ...

    def carry_out(self, action: Action, member: int) -> Scenario:
        """Between steps. It gives the scenario that would repeat the run so far."""


class LiveSession:
    def __init__(self, scenario: Scenario, paused: bool) -> None:
        self.view = scenario.air.live_view(scenario)
        self.director = Director(paused)
        self.world = scenario.world
        self.phase: Callable[[], str] = lambda: "starting"
        self.ending: str | None = None
        self.report: Path | None = None

    def state(self) -> dict[str, Any]:
        director = self.director
        slow = director.speed is not None and director.speed <= _SLOW_ENOUGH_TO_READ
        return self.view.state(with_timeline=director.paused or slow or bool(self.ending)) | {
            "phase": self.phase(),
            "paused": director.paused,
            "speed": director.speed,
            "waiting_actions": list(director.actions),
            "ending": self.ending,
            "has_report": self.report is not None,
        }

    def apply_actions(self) -> Scenario | None:
        """Between steps. None if there were none."""
        actions, amended = self.director.actions, None
        while actions:
            amended = self.view.carry_out(*actions.popleft())
        return amended
