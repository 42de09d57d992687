"""Holds a run between two steps: for the wall clock, or while the live page has paused it."""

import time

from spatial_csma.live.session import LiveSession
from spatial_csma.results.recorder import Recorder

_SHORTEST_SLEEP_S = 0.001
_LAG_TO_WARN_OF_S = 1


class StepPacer:
    def __init__(self, recorder: Recorder, live: LiveSession | None) -> None:
        self._recorder, self._live = recorder, live
        scenario = recorder.scenario
        # An air whose rounds have deadlines is paced by the lockstep server.
        is_real_time = scenario.settings.timing.mode == "realtime"
        self._follows_clock = is_real_time and not scenario.world.deadline_ms
        self.may_hold = self._follows_clock or live is not None
        self._origin: float | None = None
        """The wall-clock time at which simulated time was zero."""
        self._held_since: float | None = None

    def wait_s(self, position: float) -> float:
        """Zero if the next step may begin, or else the seconds to sleep before asking again."""
        # The clock comes first, because the page counts a step as begun once it has let it pass.
        if self._follows_clock and (early_s := self._wait_for_clock(position)):
            return early_s
        if self._live and (paused_s := self._wait_for_page(self._live)):
            self._origin = None  # or the run would race to make up for the pause
            return paused_s
        return 0.0

    def _wait_for_page(self, live: LiveSession) -> float:
        wait_s = live.wait_s()
        now = time.perf_counter()  # a sleep lasts longer than was asked, so it is measured
        if self._held_since is not None:
            self._recorder.skip(now - self._held_since)
        self._held_since = now if wait_s else None
        if not wait_s and (amended := live.apply_actions()):
            self._recorder.amend(amended)
        return wait_s

    def _wait_for_clock(self, now_s: float) -> float:
        """No step begins early. None is cut short either, so the digest is that of lockstep."""
        if self._origin is None:
            self._origin = time.monotonic() - now_s
        lag_s = time.monotonic() - self._origin - now_s
        if lag_s < 0:
            return max(-lag_s, _SHORTEST_SLEEP_S)
        figures = self._recorder.extras.setdefault("realtime", {"max_lag_ms": 0.0})
        if lag_s > _LAG_TO_WARN_OF_S >= figures["max_lag_ms"] / 1000:
            self._recorder.warn("realtime", "the run fell over 1 s behind the clock", now_s)
        figures["max_lag_ms"] = max(figures["max_lag_ms"], round(1000 * lag_s, 1))
        return 0.0
