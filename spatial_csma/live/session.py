"""A run as the page sees it."""

import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.live.director import Director
from spatial_csma.live.view import View
from spatial_csma.scenario.model import Scenario

_SLOW_ENOUGH_TO_READ = 2
_STILL_OPEN_S = 3


class LiveSession:
    def __init__(self, scenario: Scenario, view: View, paused: bool) -> None:
        from spatial_csma.report.names import shortened  # every run imports this file

        self._labels = shortened(scenario.world.ids)
        self.view = view
        self.director = Director(paused)
        self.world = scenario.world
        self.run_id = secrets.token_hex(8)
        """Under which the browser keeps what the user has chosen."""
        self.phase: Callable[[], str] = lambda: "starting"
        self.status: str | None = None
        """The summary's, once the run is over."""
        self.ending: str | None = None
        self.report: Path | None = None
        self._declined: str | None = None
        self._last_look = -float("inf")

    @property
    def is_watched(self) -> bool:
        return time.monotonic() - self._last_look < _STILL_OPEN_S

    def layout(self) -> dict[str, Any]:
        return self.view.layout() | {"run_id": self.run_id, "labels": self._labels}

    def state(self) -> dict[str, Any]:
        director, self._last_look = self.director, time.monotonic()
        slow = director.speed is not None and director.speed <= _SLOW_ENOUGH_TO_READ
        ending = self.ending  # first, so that it comes with the last figures
        return self.view.state(with_timeline=director.paused or slow or bool(ending)) | {
            "phase": self.phase(),
            "paused": director.paused,
            "speed": director.speed,
            "waiting_actions": list(director.actions),
            "declined": self._declined,
            "status": self.status,
            "ending": ending,
            "has_report": self.report is not None,
        }

    def end(self, status: str, error: str | None, report: Path | None) -> str:
        self.status, self.report = status, report
        self.ending = f"The run ended early: {error}." if error else "The run is complete."
        return self.ending

    def wait_s(self) -> float:
        """Zero if the next step may begin, or else the seconds to sleep before asking again."""
        if self.director.stride is not None and self.view.continue_stride():
            return 0.0
        if not (wait_s := self.director.wait_s()):
            self.view.begin_stride(self.director.stride)
        return wait_s

    def apply_actions(self) -> Scenario | None:
        """Between steps. None if there were none."""
        if not self.director.actions:
            return None
        amended = self._declined = None
        for action in self.director.take_actions():
            try:
                amended = self.view.carry_out(*action)
            except InputError as error:
                self._declined = f"Could not {action[0]}: {error}."
        return amended
