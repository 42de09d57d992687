"""Settings of the interpreter and the scheduler that make a run faster."""

import contextlib
import ctypes
import gc
import os
import time
from collections.abc import Callable, Iterable, Iterator

_OBJECTS_BETWEEN_SCANS = 200_000
_CHOOSE_EVERY_S = 0.25


@contextlib.contextmanager
def collecting_rarely() -> Iterator[None]:
    """Keep Python's cycle collector out of the steps.

    A round's messages live just long enough to be scanned, and hold no cycles. With the default
    threshold, that takes 30 % of a run of 10,000 links, and a full scan outlasts most slots.
    """
    before = gc.get_threshold()
    # The program, or a run in another thread, may have raised it, and will then restore it.
    ours = 0 < before[0] < _OBJECTS_BETWEEN_SCANS
    if ours:
        gc.set_threshold(_OBJECTS_BETWEEN_SCANS)
    try:
        yield
    finally:
        if ours:
            gc.set_threshold(*before)


@contextlib.contextmanager
def on_one_processor(children: Callable[[], Iterable[int]]) -> Iterator[Callable[[], None]]:
    """Keep this thread on one processor with the children that take turns with it.

    Waking a process on another, idle processor takes several times as long as a whole exchange.
    Call the yielded function now and then, so that the run moves away from a busy processor.
    """
    if not (hasattr(os, "sched_setaffinity") and any(children())):
        yield lambda: None
        return
    allowed, current_processor = os.sched_getaffinity(0), ctypes.CDLL(None).sched_getcpu
    chosen: set[int] = set()
    due, policy = 0.0, os.sched_getscheduler(0)

    def choose() -> None:
        nonlocal chosen, due
        if time.monotonic() < due:
            return
        _pin(0, allowed)
        time.sleep(1e-5)  # the system wakes us where we were, unless that is busy and another free
        previous, chosen = chosen, {current_processor()}
        for pid in (0, *(children() if chosen != previous else ())):
            _pin(pid, chosen)  # a later child inherits it
        due = time.monotonic() + _CHOOSE_EVERY_S

    try:
        # A batch thread lets a child finish its answer, and is not woken for each piece of it.
        _reschedule(os.SCHED_OTHER, os.SCHED_BATCH)
        yield choose
    finally:
        _reschedule(os.SCHED_BATCH, policy)
        _pin(0, allowed)


def _reschedule(old: int, new: int) -> None:
    with contextlib.suppress(OSError):
        if os.sched_getscheduler(0) == old:
            os.sched_setscheduler(0, new, os.sched_param(0))


def _pin(pid: int, processors: set[int]) -> None:
    with contextlib.suppress(OSError):  # pinning only adds speed
        os.sched_setaffinity(pid, processors)
