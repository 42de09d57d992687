"""The page's controls. Its thread leaves requests here, and the run takes them between steps."""

import threading
import time
from collections import deque
from typing import Any, Literal

Action = Literal["crash", "restart", "jam", "unjam", "type", "move"]
Stride = float | Literal["event"] | None
"""How far a step goes: so many seconds, to the next event, or as far as the air's own does."""

_POLL_S = 0.02
_MOST_WAITING = 1000


class Director:
    def __init__(self, paused: bool) -> None:
        self.paused = paused
        self.speed: float | None = None
        """The most steps per second, or None for no limit."""
        self.actions: deque[tuple[Any, ...]] = deque(maxlen=_MOST_WAITING)
        """Each has the action, the member, and any line or position."""
        self.stride: Stride = None
        """Of the step that has just been let through, until the page pauses or resumes."""
        self._strides: deque[Stride] = deque()
        self._last_start = 0.0
        self._lock = threading.Lock()

    def set_paused(self, paused: bool) -> None:
        with self._lock:
            self.paused, self.stride = paused, None
            self._strides.clear()

    def step(self, stride: Stride = None) -> None:
        with self._lock:
            if self.paused:
                self._strides.append(stride)
            self.paused = True

    def withdraw(self, action: Action, member: int) -> bool:
        """The latest such action. False if none is waiting."""
        with self._lock:
            for place in reversed(range(len(self.actions))):
                if self.actions[place][:2] == (action, member):
                    del self.actions[place]
                    return True
        return False

    def take_actions(self) -> list[tuple[Any, ...]]:
        with self._lock:
            return [self.actions.popleft() for _ in range(len(self.actions))]

    def wait_s(self) -> float:
        """How long to sleep before asking again. Zero means that the next step begins now."""
        with self._lock:
            now, self.stride = time.monotonic(), None
            if self.paused:
                if not self._strides:
                    return _POLL_S
                self.stride = self._strides.popleft()
            elif self.speed and (early_s := self._last_start + 1 / self.speed - now) > 0:
                return min(early_s, _POLL_S)
            self._last_start = now
            return 0.0
