"""Keeps Python's cycle collector out of the slots.

A round's messages live just long enough to be scanned, and hold no cycles. With the default
threshold, that takes 30 % of a run of 10,000 links, and a full scan outlasts most real-time slots.
"""

import contextlib
import gc
from collections.abc import Iterator

_OBJECTS_BETWEEN_SCANS = 200_000


@contextlib.contextmanager
def collecting_rarely() -> Iterator[None]:
    before = gc.get_threshold()
    # The program, or a run in another thread, may have seen to it, and then also undoes it.
    ours = 0 < before[0] < _OBJECTS_BETWEEN_SCANS
    if ours:
        gc.set_threshold(_OBJECTS_BETWEEN_SCANS)
    try:
        yield
    finally:
        if ours:
            gc.set_threshold(*before)
