"""The page's controls. Its thread leaves requests here, and the run takes them between steps."""

import threading
import time
from collections import deque
from typing import Literal

Action = Literal["crash", "restart", "jam", "unjam"]

_POLL_S = 0.02
_MOST_WAITING = 1000


class Director:
    def __init__(self, paused: bool) -> None:
        self.paused = paused
        self.speed: float | None = None
        """The most steps per second, or None for no limit."""
        self.actions: deque[tuple[Action, int]] = deque(maxlen=_MOST_WAITING)
        self._steps = 0
        self._last_start = 0.0
        self._lock = threading.Lock()

    def set_paused(self, paused: bool) -> None:
        with self._lock:
            self.paused, self._steps = paused, 0

    def step(self) -> None:
        with self._lock:
            self._steps = self._steps + 1 if self.paused else 0
            self.paused = True

    def wait_s(self) -> float:
        """How long to sleep before asking again. Zero means that the next step begins now."""
        with self._lock:
            now = time.monotonic()
            if self.paused:
                if not self._steps:
                    return _POLL_S
                self._steps -= 1
            elif self.speed and (early_s := self._last_start + 1 / self.speed - now) > 0:
                return min(early_s, _POLL_S)
            self._last_start = now
            return 0.0
