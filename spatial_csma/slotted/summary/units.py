"""A summary's figures in engineers' units, for scenarios that have a radio."""

from typing import Any

from channel_emulator.slotted.airtime import Airtime
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.summary.window import offered

_UNCHARGED = "asks and discovery were not charged"

AIRTIME_KEYS = {
    "slot_ms control_ms data_ms ack_ms guard_ms control_share": (
        "A slot and its parts, which need a bit rate."
    ),
    "payload_bytes throughput_kbit_s offered_kbit_s": "Of payload, per link.",
    "delay_ms": "As `delay`.",
    "note": "What was not charged.",
}


def describe_slot(world: LinkWorld, mini_slots: int) -> dict[str, Any] | None:
    """The part of the summary's `airtime` that is fixed when the run starts."""
    if world.radio is None:
        return None
    airtime = Airtime.of(world.radio, mini_slots)
    parts_ms = [us / 1000 for us in airtime] if airtime else [None] * len(Airtime._fields)
    caveats = [
        (airtime is None, "with no radio.bit_rate, a slot lasts timing.slot_ms"),
        (world.tells or world.channel.control == "ideal", _UNCHARGED),
    ]
    return {
        "slot_ms": round(1000 * world.slot_s(mini_slots), 9),
        **dict(zip(("control_ms", "data_ms", "ack_ms", "guard_ms"), parts_ms, strict=True)),
        "control_share": airtime and airtime.control / sum(airtime),
        "payload_bytes": world.radio.payload_bytes,
        "note": "; ".join(text for applies, text in caveats if applies)
        or "all control was charged",
    }


def kbit_s_of(airtime: dict[str, Any]) -> float:
    """Of one packet in every slot."""
    return float(8 * airtime["payload_bytes"] / airtime["slot_ms"])


def add_units(summary: dict[str, Any]) -> None:
    """Convert the figures that are in slots, if the summary has an `airtime`."""
    if not (airtime := summary["airtime"]):
        return
    slot_ms = airtime["slot_ms"]
    kbit_s = kbit_s_of(airtime)

    def converted(figures: dict[str, Any]) -> dict[str, Any]:
        return {
            "throughput_kbit_s": figures["throughput"] and figures["throughput"] * kbit_s,
            "delay_ms": {key: slots and slots * slot_ms for key, slots in figures["delay"].items()},
        }

    summary["airtime"] = (
        airtime | converted(summary) | {"offered_kbit_s": offered(summary) * kbit_s}
    )
    for link in summary["per_link"]:
        link |= converted(link)
