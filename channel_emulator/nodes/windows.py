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


def open_time(all_windows: Sequence[Windows], start: int, end: int) -> tuple[int, int]:
    """For how long at least one window is open between these clock readings, and how often one
    opens after `start` while all others are closed."""
    # The set that opens most often is worked out by formula, and the others add what it leaves.
    repeating = sorted((each for each in all_windows if each.period), key=attrgetter("period"))
    densest = repeating[0] if repeating else None
    spans = [(w.start, w.start + w.length) for w in all_windows if not w.period and w.start < end]
    for windows in repeating[1:]:
        period = windows.period
        first = windows.start + max((start - windows.start) // period, 0) * period
        spans += [(opens, opens + windows.length) for opens in range(first, end, period)]
    total, covered = _open_between(densest, start, end) if densest else 0, start
    openings = _openings(densest, start, end - 1) if densest and end > start else 0
    for opens, closes in sorted(spans):
        opens, closes = opens if opens > covered else covered, closes if closes < end else end
        if closes > opens:
            total, openings = total + closes - opens, openings + (opens > covered)
            if densest:
                total -= _open_between(densest, opens, closes)
                openings -= _openings(densest, opens, min(closes, end - 1))
                elapsed = opens - densest.start
                openings -= (
                    opens > covered and elapsed >= 0 and elapsed % densest.period <= densest.length
                )
            covered = closes
    return total, openings


def _openings(windows: Windows, after: int, last: int) -> int:
    first, period = windows.start, windows.period
    if last < first or windows.length == period:  # windows that touch each other open only once
        return after < first <= last
    return (last - first) // period - max((after - first) // period, -1)


def _open_between(windows: Windows, start: int, end: int) -> int:
    return _open_before(windows, end) - _open_before(windows, start)


def _open_before(windows: Windows, reading: int) -> int:
    if reading <= windows.start:
        return 0
    whole, offset = divmod(reading - windows.start, windows.period)
    return whole * windows.length + (offset if offset < windows.length else windows.length)
