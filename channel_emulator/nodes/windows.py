"""Repeating windows, worked out when somebody asks, so that idle listening is no event."""

from collections.abc import Sequence

from air_interface.nodes.calls import LATEST_US, Windows


def channel_at(all_windows: Sequence[Windows], reading: int) -> int | None:
    for windows in all_windows:
        number, offset = divmod(reading - windows.start, windows.period or LATEST_US)
        if number >= 0 and offset < windows.length:
            return windows.channels[number % len(windows.channels)]
    return None


def open_us(all_windows: Sequence[Windows], start: int, end: int) -> int:
    """For how long any of them is open between these readings."""
    if len(all_windows) == 1:
        return _open_before(all_windows[0], end) - _open_before(all_windows[0], start)
    spans = []
    for windows in all_windows:
        period = windows.period or LATEST_US
        first = windows.start + max((start - windows.start) // period, 0) * period
        spans += [(opens, opens + windows.length) for opens in range(first, end, period)]
    total, covered = 0, start
    for opens, closes in sorted(spans):
        if (closes := min(closes, end)) > covered:
            total, covered = total + closes - max(opens, covered), closes
    return total


def _open_before(windows: Windows, reading: int) -> int:
    whole, offset = divmod(max(reading - windows.start, 0), windows.period or LATEST_US)
    return whole * windows.length + min(offset, windows.length)
