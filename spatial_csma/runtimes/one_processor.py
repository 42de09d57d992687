"""Keeps a thread on one processor with the children that take turns with it.

Waking a process on another, idle processor takes several times as long as a whole exchange.
"""

import contextlib
import ctypes
import os
import time
from collections.abc import Callable, Iterable, Iterator

_CHOOSE_EVERY_S = 0.25


@contextlib.contextmanager
def on_one_processor(children: Callable[[], Iterable[int]]) -> Iterator[Callable[[], None]]:
    """Call what it yields now and then, so that a run moves away from a busy processor."""
    if not (hasattr(os, "sched_setaffinity") and any(children())):
        yield lambda: None
        return
    allowed, current_processor = os.sched_getaffinity(0), ctypes.CDLL(None).sched_getcpu
    chosen: set[int] = set()
    due = 0.0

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
        yield choose
    finally:
        _pin(0, allowed)


def _pin(pid: int, processors: set[int]) -> None:
    with contextlib.suppress(OSError):  # it is only for speed
        os.sched_setaffinity(pid, processors)
