"""A run of links as a row of a sweep."""

from functools import partial
from typing import Any

from spatial_csma.experiments.air import NOTE, Measure, Outcome
from spatial_csma.slotted.summary.window import measured_slots, offered
from spatial_csma.slotted.summary.wording import frame_loss

_with_radio = partial(Measure, optional=True, with_caveats=True)
_QUEUE = Measure("mean_queue", "Mean queue", 2, "Mean queue per link (packets)", better=-1)
_THROUGHPUT = Measure(
    "throughput", "Throughput", 4, "Throughput per link (packets per slot)", better=1
)
_KBIT_S = _with_radio(
    "throughput_kbit_s",
    "kbit/s",
    2,
    "Throughput per link (kbit/s)",
    better=1,
    replaces="throughput",
)
OVER_TIME = (_THROUGHPUT, _KBIT_S, _QUEUE)
OFFERED = (
    Measure("offered", "Offered", 4, "Offered load per link (packets per slot)"),
    _with_radio(
        "offered_kbit_s", "Offered kbit/s", 2, "Offered load per link (kbit/s)", replaces="offered"
    ),
)
MEASURES = (
    *OFFERED,
    _QUEUE,
    _THROUGHPUT,
    Measure("mean_delay", "Mean delay", 1, "Mean delay (slots)", better=-1),
    _KBIT_S,
    _with_radio(
        "mean_delay_ms", "Delay (ms)", 1, "Mean delay (ms)", better=-1, replaces="mean_delay"
    ),
    Measure(
        "delivery_ratio", "Delivered", 3, "Share of packets delivered", better=1, is_share=True
    ),
    Measure("frame_loss"),
    _with_radio("slot_ms"),
    _with_radio("control_share", "Control share", 2),
    _with_radio("duty_cycle", "Radio on", 3),
    _with_radio("energy_mj"),
    _with_radio("radio_on_ms_per_packet"),
    _with_radio("mj_per_packet", "mJ/packet", 3, "Energy per delivered packet (mJ)"),
    Measure("sent"),
    Measure("acked"),
)
_ENERGY_KEYS = ("duty_cycle", "energy_mj", "radio_on_ms_per_packet", "mj_per_packet")
_COUNTS = ("arrived", "delivered", "sent", "acked")
_SLOTS_FOR_A_VERDICT = 1000
_SATURATED_SHARE = 0.01

POINT_COLUMNS = {
    "runtime links slots throughput mean_queue digest version arrived delivered sent acked": (
        "As in the summary."
    ),
    "model_revision": "Likewise, and the same in every row.",
    "mean_delay p95_delay dropped violations mini_slots control_frames_per_slot": (
        "Its nested figures, as single numbers."
    ),
    "offered": "Packets that arrived, per link and slot.",
    "delivery_ratio": "The share of them, and of those left from a warm-up, that was delivered.",
    "frame_loss": "The share of data frames that got no ACK.",
    "slot_ms control_share throughput_kbit_s mean_delay_ms p95_delay_ms airtime_note": (
        "With `[radio]`."
    ),
    "offered_kbit_s": "Likewise.",
    "duty_cycle energy_mj radio_on_ms_per_packet mj_per_packet": "With a bit rate.",
    "verdict": (
        "Whether queues are stable (docs/experiments.md#sweeps). A row also has the varied keys, "
        "its seeds, any `error`, `note.NAME`, its faults' columns, and with `--traces` its `run`."
    ),
}


def outcome_of(summary: dict[str, Any]) -> Outcome:
    control, slots = summary["control"], measured_slots(summary)
    frames = sum(control["broadcasts"].values()) + control["questions"] + control["replies"]
    packets, airtime = summary["arrived"] + summary.get("queued_before", 0), summary["airtime"]
    return {
        **{key: summary[key] for key in ("runtime", "links", "slots", "throughput", "mean_queue")},
        "mean_delay": summary["delay"]["mean"],
        "p95_delay": summary["delay"]["p95"],
        "dropped": sum(summary["dropped"].values()),
        "mini_slots": control["mini_slots"],
        "control_frames_per_slot": frames / slots,
        **_in_engineers_units(airtime),
        **{key: summary["energy"][key] for key in _ENERGY_KEYS if summary["energy"]},
        "verdict": verdict(summary),
        "violations": sum(summary["violation_counts"].values()),
        **{key: summary[key] for key in ("digest", "version", "model_revision")},
        **{key: summary[key] for key in _COUNTS},
        "offered": offered(summary),
        "delivery_ratio": summary["delivered"] / packets if packets else None,
        "frame_loss": frame_loss(summary),
        **({"offered_kbit_s": airtime["offered_kbit_s"]} if airtime else {}),
        **{NOTE + name: mean for name, mean in summary.get("notes", {}).items()},
        "timeline": summary["timeline"],
        "per_link": list(map(_link_row, summary["per_link"])),
    }


def _link_row(link: dict[str, Any]) -> Outcome:
    return {
        "link": link["id"],
        **{key: link[key] for key in ("throughput", "mean_queue", *_COUNTS)},
        "mean_delay": link["delay"]["mean"],
        "p95_delay": link["delay"]["p95"],
        "dropped": sum(link["dropped"].values()),
        **{key: link[key] for key in ["throughput_kbit_s"] if key in link},
        **{key: link["energy"][key] for key in _ENERGY_KEYS if "energy" in link},
    }


def _in_engineers_units(airtime: dict[str, Any] | None) -> Outcome:
    if airtime is None:
        return {}
    return {
        **{key: airtime[key] for key in ("slot_ms", "control_share", "throughput_kbit_s")},
        "mean_delay_ms": airtime["delay_ms"]["mean"],
        "p95_delay_ms": airtime["delay_ms"]["p95"],
        "airtime_note": airtime["note"],
    }


def verdict(summary: dict[str, Any]) -> str:
    """Unstable if any link's queue keeps growing, or its finite buffer keeps overflowing."""
    if summary["slots"] < _SLOTS_FOR_A_VERDICT:
        return "too short"
    growing = any(warning["kind"] == "growing-queue" for warning in summary["warnings"])
    saturated = any(
        link["dropped"].get("overflow", 0) > _SATURATED_SHARE * link["arrived"]
        for link in summary["per_link"]
    )
    return "unstable" if growing or saturated else "stable"
