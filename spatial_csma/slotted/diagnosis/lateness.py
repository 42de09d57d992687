"""Real-time runs: whether missed turns point at the host or at single agents."""

from typing import Any

from spatial_csma.slotted.diagnosis.health import warning
from spatial_csma.slotted.summary.window import measured_slots

_TOLERATED_SHARE = 0.01


def lateness_warnings(realtime: dict[str, Any], figures: dict[str, Any]) -> list[dict[str, Any]]:
    slots, per_link = measured_slots(figures), figures["per_link"]
    often_late = [link["id"] for link in per_link if link["late"] > _TOLERATED_SHARE * slots]
    share = f"{figures['late'] / (slots * len(per_link)):.1%} of all turns were missed"
    if len(often_late) > len(per_link) / 2:
        slot_ms = realtime["slot_ms"]
        advice = max(realtime["suggested_slot_ms"] or 0, 2 * slot_ms)
        message = f"this host cannot keep up with slots of {slot_ms:g} ms: {share}"
        return [warning("too-slow", f"{message}; try timing.slot_ms = {advice:g}")]
    if often_late:
        return [warning("late", f"these agents were often late: {share}", links=often_late)]
    return []
