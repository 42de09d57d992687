"""A run as the page sees it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from channel_emulator.slotted.core import Emulator
from spatial_csma.live.director import Director
from spatial_csma.slotted.live.actions import carry_out
from spatial_csma.slotted.live.jamming import Jamming
from spatial_csma.slotted.live.view import View
from spatial_csma.slotted.scenario.model import Scenario

_SLOW_ENOUGH_TO_READ = 2


class LiveSession:
    def __init__(self, scenario: Scenario, paused: bool) -> None:
        self._jamming = Jamming()
        self.view = View(scenario, self._jamming)
        self.director = Director(paused)
        self.link_numbers = scenario.world.layout.numbers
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

    def apply_actions(self, emulator: Emulator) -> bool:
        """Between slots. True if there were any."""
        actions = self.director.actions
        any_waiting = bool(actions)
        while actions:
            carry_out(*actions.popleft(), emulator.slot, emulator.faults, self._jamming)
        return any_waiting
