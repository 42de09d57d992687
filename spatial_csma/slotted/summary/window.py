"""The slots that a summary's figures cover."""

from typing import Any


def measured_slots(summary: dict[str, Any]) -> int:
    return int(summary["slots"] - (summary.get("warm_up") or 0))


def offered(summary: dict[str, Any]) -> float:
    """Packets that arrived per link and slot."""
    return float(summary["arrived"] / max(summary["links"] * measured_slots(summary), 1))


def describe_window(summary: dict[str, Any]) -> str:
    """That of the mean queue, which with a warm-up is that of everything."""
    warm_up = summary.get("warm_up")
    return "over the second half" if warm_up is None else f"from slot {warm_up:,} on"


def describe_coverage(slots: int, warm_up: int | None) -> str:
    if warm_up is None or warm_up >= slots:
        return f"the whole run, but mean queues only its second half, from slot {slots // 2:,} on"
    return f"the run from slot {warm_up:,} on (warm_up)"
