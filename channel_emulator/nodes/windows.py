"""Repeating receive windows. They are computed on demand, so idle listening costs no events."""

from collections.abc import Sequence
from operator import attrgetter

from air_interface.nodes.calls import LATEST_US, Windows


def channel_at(all_windows: Sequence[Windows], reading: int) -> int | None:
    for windows in all_windows:
        elapsed, period = reading - windows.start, windows.period or LATEST_US
        if elapsed % period < windows.length and elapsed >= 0:
            return windows.channels[elapsed // period % len(windows.channels)]
    return None


def open_us(all_windows: Sequence[Windows], start: int, end: int) -> int:
    """For how long at least one of the windows is open between these clock readings."""
    # The set that opens most often is worked out by formula, and the others add what it leaves.
    repeating = sorted((each for each in all_windows if each.period), key=attrgetter("period"))
    densest = repeating[0] if repeating else None
    spans = [(w.start, w.start + w.length) for w in all_windows if not w.period and w.start < end]
    for windows in repeating[1:]:
        period = windows.period
        first = windows.start + max((start - windows.start) // period, 0) * period
        spans += [(opens, opens + windows.length) for opens in range(first, end, period)]
    total, covered = _open_between(densest, start, end) if densest else 0, start
    for opens, closes in sorted(spans):
        opens, closes = opens if opens > covered else covered, closes if closes < end else end
        if closes > opens:
            shared = _open_between(densest, opens, closes) if densest else 0
            total, covered = total + closes - opens - shared, closes
    return total


def _open_between(windows: Windows, start: int, end: int) -> int:
    return _open_before(windows, end) - _open_before(windows, start)


def _open_before(windows: Windows, reading: int) -> int:
    if reading <= windows.start:
        return 0
    whole, offset = divmod(reading - windows.start, windows.period)
    return whole * windows.length + (offset if offset < windows.length else windows.length)
