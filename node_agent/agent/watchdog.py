"""Finds a policy in Python that does not return, by sampling its stack from another thread.

A policy that does return pays nothing for being watched.
"""

import contextlib
import linecache
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType

from air_interface.wording import quoted
from node_agent.agent.output import exit_with_error, print_uncapped
from node_agent.agent.user_lines import BUSY_AT, ENTRY_POINTS, STALL_S, own_line

_LOOKS_BEFORE_A_WARNING = 4


def _call_of(frame: FrameType | None) -> FrameType | None:
    """Our frame that called the policy. Each call has a new one, which tells calls apart."""
    while frame and frame.f_code not in ENTRY_POINTS:
        frame = frame.f_back
    return frame


def describe_call(frame: FrameType | None) -> str | None:
    """Where the policy is, if this frame is one of its own or below one."""
    call = _call_of(frame)
    if frame is None or call is None:
        return None
    stack = []
    while frame and frame is not call.f_back:
        linecache.checkcache(frame.f_code.co_filename)
        stack.append(traceback.FrameSummary(frame.f_code.co_filename, _line_of(frame), ""))
        frame = frame.f_back
    greeting = getattr(call.f_locals.get("self"), "greeting", None)
    member = "" if greeting is None else f"{greeting.noun} {quoted(greeting.name)}: "
    return member + BUSY_AT + own_line(stack[::-1])


def _line_of(frame: FrameType) -> int:
    """The jump at the end of a loop may have no line."""
    lines = (line for at, _, line in frame.f_code.co_lines() if line and at <= frame.f_lasti)
    return frame.f_lineno or [frame.f_code.co_firstlineno, *lines][-1]


class StallDetector:
    def __init__(self, thread: threading.Thread) -> None:
        self.stalled_s = 0.0
        self._thread = thread
        self._call: FrameType | None = None
        self._warned: set[str] = set()

    def look(self, since_s: float, warn_after_s: float) -> str | None:
        """Where the policy has stalled, if it has. Ticks are summed, so a pause is no stall."""
        frame = sys._current_frames().get(self._thread.ident or 0)
        before, self._call = self._call, _call_of(frame)
        if self._call is None or self._call is not before:
            self.stalled_s = 0.0
            return None
        was_s, self.stalled_s = self.stalled_s, self.stalled_s + since_s
        stall = describe_call(frame) if self.stalled_s >= STALL_S else None
        if stall and was_s < max(warn_after_s, STALL_S) <= self.stalled_s:
            place = stall.partition(BUSY_AT)[2]
            if place not in self._warned:
                self._warned.add(place)
                print_uncapped(f"warning: stall: no answer for {self.stalled_s:.1f} s; {stall}")
        return stall


class Watchdog:
    """Watches the current thread. It warns of a stall, and makes signals work during one."""

    def __init__(self, warn_after_s: float) -> None:
        self.warn_after_s = warn_after_s
        self.stop_cause: str | None = None
        self._detector = StallDetector(threading.current_thread())
        self._alarm = threading.Event()
        self._over = False

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        thread = threading.Thread(target=self._watch, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._over = True
            self._alarm.set()
            thread.join()

    def take_signals(self, on_stop: Callable[[str], object] = lambda _cause: None) -> None:
        """Stop on SIGINT and SIGTERM. If the policy has stalled, the process exits at once."""

        def stop(number: int, _frame: FrameType | None) -> None:
            if self.stop_cause is None:
                self.stop_cause = f"stopped by {signal.Signals(number).name}"
                self._alarm.set()
                on_stop(self.stop_cause)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        if self.stop_cause:
            on_stop(self.stop_cause)

    def _watch(self) -> None:
        while not self._over:
            urgent = self.stop_cause is not None
            tick_s = STALL_S / 2 if urgent else min(self.warn_after_s / _LOOKS_BEFORE_A_WARNING, 1)
            if self._alarm.wait(tick_s):
                self._alarm.clear()
            elif (stall := self._detector.look(tick_s, self.warn_after_s)) and urgent:
                exit_with_error(f"{self.stop_cause}; {stall}")
