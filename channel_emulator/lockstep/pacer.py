"""Real-time slots: when each is due, how long a round may take, and how late things were."""

import asyncio
import math
import time
from collections import Counter
from typing import Any

# A round may use this share of what is left of its slot, so a late agent leaves time for the rest.
_ROUND_SHARE = 2 / 3
# A slot is several rounds, and needs headroom on top.
_SLOT_PER_RESPONSE = 5


class Durations:
    """Milliseconds, kept to two significant digits so that memory stays bounded."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, seconds: float) -> None:
        self._counts[float(f"{max(seconds, 0) * 1000:.2g}")] += 1

    def percentile(self, share: float) -> float | None:
        remaining = self._counts.total() * share
        for value, count in sorted(self._counts.items()):
            remaining -= count
            if remaining <= 0:
                return value
        return None

    def percentiles(self) -> dict[str, float | None]:
        shares = {"p50": 0.5, "p95": 0.95, "p99": 0.99, "max": 1.0}
        return {name: self.percentile(share) for name, share in shares.items()}


class Pacer:
    def __init__(self, slot_ms: float) -> None:
        self._slot_ms = slot_ms
        self._origin: float | None = None
        self._slot_end = 0.0
        self._asked: dict[int, tuple[float, float]] = {}
        """For each link with an open request: when it was sent, and its deadline."""
        self._start_lag, self._response, self._lateness = Durations(), Durations(), Durations()

    def restart(self) -> None:
        """Make the next slot the new origin."""
        self._origin = None

    async def begin_slot(self, slot: int) -> None:
        """Every slot is timed from one origin, so delays never add up."""
        slot_s = self._slot_ms / 1000
        if self._origin is None:
            self._origin = time.monotonic() - slot * slot_s
        due = self._origin + slot * slot_s
        await asyncio.sleep(max(due - time.monotonic(), 0))
        self._start_lag.add(time.monotonic() - due)
        self._slot_end = due + slot_s

    def begin_round(self, members: list[int]) -> float:
        """The seconds that this round may take."""
        now = time.monotonic()
        budget_s = max(self._slot_end - now, 0) * _ROUND_SHARE
        self._asked.update(dict.fromkeys(members, (now, now + budget_s)))
        return budget_s

    def answered(self, member: int, late: bool) -> None:
        if times := self._asked.pop(member, None):
            now = time.monotonic()
            self._response.add(now - times[0])
            if late:
                self._lateness.add(now - times[1])

    def report(self) -> dict[str, Any]:
        response_ms = self._response.percentile(0.99)
        return {
            "slot_ms": self._slot_ms,
            "start_lag_ms": self._start_lag.percentiles(),
            "response_ms": self._response.percentiles(),
            "lateness_ms": self._lateness.percentiles(),
            "suggested_slot_ms": response_ms and math.ceil(_SLOT_PER_RESPONSE * response_ms),
        }
