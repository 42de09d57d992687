"""A run of nodes as a row of a sweep."""

from functools import partial

from spatial_csma.air import Summary
from spatial_csma.experiments.air import Measure, Outcome
from spatial_csma.nodes.results.tally import share
from spatial_csma.nodes.results.wording import Figures, lost_frames, worst_first

_routed = partial(Measure, with_caveats=True)
_share = partial(_routed, better=1, is_share=True)
_DELIVERY = _share("delivery_ratio", "Delivered", 3, "Share of packets delivered")
_DELAY = _routed("mean_delay_ms", "Delay (ms)", 1, "Mean delay (ms)", better=-1)
OVER_TIME = (_DELIVERY, _DELAY)
OFFERED = (Measure("offered_kbit_s", "Offered kbit/s", 2, "Load offered to the network (kbit/s)"),)
MEASURES = (
    *OFFERED,
    _routed("throughput_kbit_s", "kbit/s", 2, "Throughput of the network (kbit/s)"),
    _DELIVERY,
    _share("worst_delivery_ratio", "Worst node", 3, "Share that the worst node delivered"),
    _DELAY,
    _routed("p95_delay_ms", digits=1, axis="95th percentile of delay (ms)", better=-1),
    _routed("mean_queue", axis="Mean queue per node (packets)", better=-1),
    _routed("duty_cycle", "Radio on", 3, "Share of the time that a radio is on"),
    _routed("mj_per_packet", "mJ/packet", 3, "Energy per delivered packet (mJ)"),
    *map(Measure, ("offered_per_s", "delivered_per_s")),
    *map(Measure, ("energy_mj", "mean_hops", "frames_sent", "frames_lost")),
)
_AS_THEY_ARE = (
    "generated delivered queued delivery_ratio mean_hops frames_sent duty_cycle energy_mj"
)
_PACKETS_FOR_A_VERDICT = 100

POINT_COLUMNS = {
    f"runtime nodes duration_s warm_up_s digest version mj_per_packet mean_queue {_AS_THEY_ARE}": (
        "As in the summary."
    ),
    "model_revision": "Likewise, and the same in every row.",
    "mean_delay_ms p95_delay_ms dropped frames_lost violations": (
        "Its nested figures, as single numbers."
    ),
    "offered_per_s delivered_per_s commonest_loss": "In the whole network, after the warm-up.",
    "offered_kbit_s throughput_kbit_s": "The payload of those packets.",
    "worst_node worst_delivery_ratio": "The node that delivered the least of its own packets.",
    "routes_note": "Says so if routes were told.",
    "verdict": (
        "Whether queues are stable (docs/experiments.md#sweeps). A row also has the varied keys, "
        "its seeds, any `error`, its faults' columns, and with `--traces` its `run`."
    ),
}
NODE_COLUMNS = {
    "node dropped_here": "Its id, and the packets of any origin that it lost. Others are as above."
}


def outcome_of(summary: Summary) -> Outcome:
    senders = [row for row in worst_first(summary) if row["generated"]]
    worst = min(senders, key=lambda row: row["delivery_ratio"], default={})
    told = f"under {summary['routing']} routing, the testbed told the routes"
    span_s = max(summary["duration_s"] - summary["warm_up_s"], 0)
    kbit = summary["payload_bytes"] / 125
    return {
        **{key: summary[key] for key in ("runtime", "nodes", "duration_s", "warm_up_s")},
        **_flat(summary),
        "offered_per_s": share(summary["generated"], span_s),
        "delivered_per_s": share(summary["delivered"], span_s),
        "offered_kbit_s": share(summary["generated"] * kbit, span_s),
        "throughput_kbit_s": share(summary["delivered"] * kbit, span_s),
        **{key: summary[key] for key in ("mean_queue", "mj_per_packet")},
        "worst_node": worst.get("id"),
        "worst_delivery_ratio": worst.get("delivery_ratio"),
        **({"routes_note": told} if summary["routes_told"] else {}),
        "verdict": _verdict(summary),
        "violations": sum(summary["violation_counts"].values()),
        **{key: summary[key] for key in ("digest", "version", "model_revision")},
        "per_node": [
            {"node": row["id"], **_flat(row), "dropped_here": sum(row["dropped_here"].values())}
            for row in summary["per_node"]
        ],
    }


def _flat(figures: Figures) -> Outcome:
    return {
        **{key: figures[key] for key in _AS_THEY_ARE.split()},
        "mean_delay_ms": figures["delay_ms"]["mean"],
        "p95_delay_ms": figures["delay_ms"]["p95"],
        "dropped": sum(figures["dropped"].values()),
        "commonest_loss": next(iter(figures["dropped"]), None),
        "frames_lost": sum(lost_frames(figures["frames"]).values()),
    }


def _verdict(summary: Summary) -> str:
    if summary["generated"] < _PACKETS_FOR_A_VERDICT:
        return "too short"
    growing = any(warning["kind"] == "growing-queue" for warning in summary["warnings"])
    return "unstable" if growing else "stable"
