"""A run as the page sees and controls it.

The page's thread leaves requests here, and the run's thread takes them between two steps.
"""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.live.view import Action, StepSize, View
from spatial_csma.scenario.model import Scenario

_POLL_S = 0.02
_MOST_WAITING = 1000
_READABLE_STEPS_PER_S = 2
_RATE_WINDOW_S = 2.0
_PAGE_TIMEOUT_S = 3
# Enough for an action to take effect, which at time 0 is after 1 µs.
_ACTING_S = 2e-6


class LiveSession:
    def __init__(self, scenario: Scenario, view: View, paused: bool) -> None:
        self.scenario, self.view, self.paused = scenario, view, paused
        self.speed: float | None = None
        """The most steps per second, or None for no limit."""
        self.actions: deque[tuple[Any, ...]] = deque(maxlen=_MOST_WAITING)
        """The actions that wait for the next step, each with its member, and any line or place."""
        self.phase: Callable[[], str] = lambda: "starting"
        self.status: str | None = None
        """The summary's status, once the run is over."""
        self.ending: str | None = None
        self.report: Path | None = None
        self._run_id = secrets.token_hex(8)
        self._declined: str | None = None
        self._polls: deque[tuple[float, float]] = deque()
        """When the page lately asked for the state, and the run's position at each time."""
        self._step_clicks: deque[StepSize] = deque()
        self._steps_of_click: Iterator[bool] = iter(())
        self._is_stepping = False
        """Whether a click on Step is under way that takes several of the emulator's steps."""
        self._last_start = 0.0
        self._lock = threading.Lock()

    @property
    def is_watched(self) -> bool:
        return bool(self._polls) and time.monotonic() - self._polls[-1][0] < _PAGE_TIMEOUT_S

    def adopt(self, scenario: Scenario) -> None:
        """Members were added, so the page will load its layout again."""
        self.view.adopt(scenario)
        self.scenario = scenario

    @property
    def layout(self) -> dict[str, Any]:
        from spatial_csma.report.names import shortened  # every run imports this file

        scenario, world = self.scenario, self.scenario.world
        return self.view.layout() | {
            "run_id": self._run_id,  # the browser keeps the user's choices under it
            "scenario": scenario.name,
            "policy": scenario.policy_names,
            "noun": world.noun,
            "step_noun": world.step_noun,
            "ids": world.ids,
            "labels": shortened(world.ids),
        }

    def state(self) -> dict[str, Any]:
        # These are read first, so that the run's ending comes with its last figures.
        paused, speed, ending = self.paused, self.speed, self.ending
        is_slow = speed is not None and speed <= _READABLE_STEPS_PER_S
        state = self.view.state(with_timeline=paused or is_slow or bool(ending))
        return state | {
            "rate": self._rate(state["position"]),
            "phase": self.phase(),
            "paused": paused,
            "stepping": self._is_stepping,
            "speed": speed,
            "waiting_actions": list(self.actions),
            "declined": self._declined,
            "status": self.status,
            "ending": ending,
            "has_report": self.report is not None,
        }

    def set_paused(self, paused: bool) -> None:
        with self._lock:
            self.paused, self._steps_of_click, self._declined = paused, iter(()), None
            self._step_clicks.clear()

    def step(self, size: StepSize = None) -> None:
        with self._lock:
            if self.paused:
                self._step_clicks.append(size)
            self.paused, self._declined = True, None

    def withdraw(self, action: Action, member: int, place: int | None = None) -> bool:
        """Take back such an action, at this place or else the latest. False if none waits there."""
        with self._lock:
            for each in reversed(range(len(self.actions))):
                if place in (None, each) and self.actions[each][:2] == (action, member):
                    del self.actions[each]
                    return True
        return False

    def wait_s(self) -> float:
        """Zero if the next step begins now, or else the seconds to sleep before asking again."""
        with self._lock:
            self._is_stepping = self._goes_on()
            while not self._is_stepping:
                now, speed = time.monotonic(), self.speed
                early_s = self._last_start + 1 / speed - now if speed else 0
                if self.paused and not self._step_clicks:
                    return _POLL_S
                if not self.paused and early_s > 0:
                    return min(early_s, _POLL_S)
                size = self._step_clicks.popleft() if self.paused else None
                size = _ACTING_S if size == "event" and self.actions else size
                self._last_start, self._steps_of_click = now, self.view.steps_for(size)
                if self._goes_on():
                    break
        return 0.0

    def apply_actions(self) -> Scenario | None:
        """Carry out the waiting actions. It returns the amended scenario, if any had an effect."""
        if not self.actions:
            return None
        with self._lock:
            actions = [self.actions.popleft() for _ in range(len(self.actions))]
        amended = self._declined = None
        for action in actions:
            try:
                amended = self.view.carry_out(*action)
            except InputError as error:
                self._declined = f"Could not {action[0]}: {error}."
        return amended

    def end(self, status: str, error: str | None, report: Path | None) -> str:
        self.status, self.report = status, report
        self.ending = f"The run ended early: {error}." if error else "The run is complete."
        return self.ending

    def _goes_on(self) -> bool:
        try:
            return next(self._steps_of_click, False)
        except InputError as error:
            self._declined = f"Could not step: {error}."
            return False

    def _rate(self, position: float) -> float:
        """How far the run has lately gone in a second."""
        now, polls = time.monotonic(), self._polls
        polls.append((now, position))
        while len(polls) > 2 and now - polls[1][0] > _RATE_WINDOW_S:
            polls.popleft()
        then, earlier = polls[0]
        return (position - earlier) / (now - then) if now > then else 0.0
