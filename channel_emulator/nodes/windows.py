"""Repeating receive windows. They are computed on demand, so idle listening costs no events."""

from collections.abc import Sequence

from air_interface.nodes.calls import LATEST_US, Windows

_NEVER = Windows(4 * LATEST_US, 1, (0,), 4 * LATEST_US)


def channel_at(all_windows: Sequence[Windows], reading: int) -> int | None:
    for windows in all_windows:
        elapsed, period = reading - windows.start, windows.period or LATEST_US
        if elapsed % period < windows.length and elapsed >= 0:
            return windows.channels[elapsed // period % len(windows.channels)]
    return None


def open_time(
    all_windows: Sequence[Windows], start: int, end: int, was_open: bool
) -> tuple[int, int, bool]:
    """Between two clock readings: for how long at least one window is open, how often one opens
    while all are closed, and whether one is open last. `was_open` says so of the time before."""
    if end <= start:
        return 0, 0, was_open
    # The set that opens most often is worked out by formula, and the others add what it leaves.
    densest, spans = _NEVER, []
    for windows in all_windows:
        if windows.length < windows.period < densest.period:
            densest = windows
    for windows in all_windows:
        first, length, period = windows.start, windows.length, windows.period
        if not period or length == period:  # windows that touch each other are one
            spans.append((first, end if period else first + length))
        elif windows is not densest:
            first += (start - first) // period * period if start > first else 0
            spans += [(opens, opens + length) for opens in range(first, end, period)]
    us_before, opened_before, offset = _until(densest, start)
    total, openings, last_offset = _until(densest, end)
    total, openings, covered = total - us_before, openings - opened_before, start
    begins_open = offset < densest.length
    for opens, closes in sorted(spans):
        opens, closes = opens if opens > covered else covered, closes if closes < end else end
        if closes > opens:
            us_before, opened_before, offset = _until(densest, opens)
            us_after, opened_after, _ = _until(densest, closes)
            total += closes - opens - (us_after - us_before)
            is_apart = opens > covered and offset > densest.length
            openings += is_apart - (opened_after - opened_before)
            begins_open, covered = begins_open or opens == start, closes
    opens_at_end = covered < end and not last_offset
    ends_open = covered == end or 0 < last_offset <= densest.length
    return total, openings - opens_at_end + (begins_open and not was_open), ends_open


def _until(windows: Windows, reading: int) -> tuple[int, int, int]:
    """For how long they have been open, how many have opened, and the time since the latest did."""
    if reading < windows.start:
        return 0, 0, windows.period
    whole, offset = divmod(reading - windows.start, windows.period)
    length = windows.length
    return whole * length + (offset if offset < length else length), whole + 1, offset
