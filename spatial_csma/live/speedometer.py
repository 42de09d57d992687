"""How fast a run has gone lately, from the page's own looks at it."""

import time
from collections import deque

_WINDOW_S = 2.0


class Speedometer:
    def __init__(self) -> None:
        self._sightings: deque[tuple[float, float]] = deque()

    def read(self, position: float) -> float:
        """In the position's unit, per second."""
        now, sightings = time.monotonic(), self._sightings
        sightings.append((now, position))
        while len(sightings) > 2 and now - sightings[1][0] > _WINDOW_S:
            sightings.popleft()
        then, earlier = sightings[0]
        return (position - earlier) / (now - then) if now > then else 0.0
