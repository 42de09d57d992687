"""The main figures of a run of links."""

from typing import Any

import numpy as np

from spatial_csma.air import Summary
from spatial_csma.results.headlines import Headline, Lines
from spatial_csma.slotted.summary.window import describe_window, offered

_RATE = "packets per link and slot"


def in_slots(summary: Summary) -> Lines:
    delay, load = summary["delay"], summary.get("load") or {}
    of_capacity = load and "rate {offered:.4g}, {{}} of the capacity, {capacity:.4f}".format(**load)
    queue = f"{{}} packets per link, {describe_window(summary)}"
    return {
        "Throughput": [
            Headline("Throughput", summary["throughput"], ",.4f", f"{{}} {_RATE}", _RATE),
            Headline("Offered", offered(summary), ",.4f", " ({} arrived)", _RATE),
        ],
        "Load": [Headline("Load / capacity", load.get("share"), ".0%", of_capacity or "")],
        "Mean queue": [
            Headline("Mean queue", summary["mean_queue"], ",.2f", queue, "packets per link")
        ],
        "Delay": [
            Headline("Mean delay", delay["mean"], ",.1f", "mean {} slots", "slots"),
            Headline("Median delay", delay["p50"], ",.0f", ", median {}", "slots"),
            Headline(
                "95th percentile delay", delay["p95"], ",.0f", ", 95th percentile {}", "slots"
            ),
        ],
        "Fairness": [Headline("Fairness", fairness(summary), ".3f", "{} (1 is even)", "1 is even")],
        "Packets": [_dropped(summary)],
    }


def _dropped(summary: Summary) -> Headline:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in summary["dropped"].items())
    words = f"{summary['queued_before']:,} from the warm-up + " if summary.get("warm_up") else ""
    words += "{arrived:,} arrived = {delivered:,} delivered + {queued:,} queued".format(**summary)
    words += " + {} dropped" + (reasons and f" ({reasons})")
    return Headline("Dropped", sum(summary["dropped"].values()), ",", words, "packets")


def in_engineers_units(summary: Summary) -> Lines:
    if not (airtime := summary["airtime"]):
        return {}
    delay, share = airtime["delay_ms"], _percent(airtime["control_share"])
    delivered, arrived = airtime["throughput_kbit_s"], airtime["offered_kbit_s"]
    return {
        "Slot": [
            Headline("Slot (ms)", airtime["slot_ms"], "g", "{} ms"),
            Headline("Control (% of airtime)", share, ".0f", ", of which control takes {}%"),
        ],
        "": [
            Headline("Delivered (kbit/s per link)", delivered, ",.2f", "{} kbit/s per link"),
            Headline("Offered (kbit/s per link)", arrived, ",.2f", " ({} arrived)"),
            Headline("Mean delay (ms)", delay["mean"], ",.1f", "; delay: mean {} ms"),
            Headline("Median delay (ms)", delay["p50"], ",.1f", ", median {} ms"),
            Headline("95th percentile delay (ms)", delay["p95"], ",.1f", ", 95th percentile {} ms"),
        ],
    }


def of_energy(summary_or_link: dict[str, Any]) -> Lines:
    """A run with no bit rate has none."""
    if not (energy := summary_or_link.get("energy")):
        return {}
    on, on_per_packet = _percent(energy["duty_cycle"]), energy["radio_on_ms_per_packet"]
    return {
        "Radio on": [
            Headline("Radio on (ms)", energy["radio_on_ms"], ",.1f", "{} ms per link"),
            Headline("Radio on (% of the time)", on, ".1f", ", {}% of the time"),
        ],
        "Energy": [
            Headline("Energy (mJ)", energy["energy_mj"], ",.1f", "{} mJ per link"),
            Headline("Of that, control (mJ)", energy["control_mj"], ",.1f", ", {} for control"),
        ],
        "A delivery": [
            Headline("Radio on (ms per packet)", on_per_packet, ",.2f", "on for {} ms, and "),
            Headline("Energy (mJ per packet)", energy["mj_per_packet"], ",.3f", "{} mJ"),
        ],
    }


def _percent(share: float | None) -> float | None:
    return share and 100 * share


def fairness(summary: Summary) -> float | None:
    """Jain's index of the share of its own arrivals that each link delivered.

    Under saturation, arrivals follow deliveries, so it is that of the deliveries themselves.
    """
    shares = np.array([k["delivered"] / k["arrived"] for k in summary["per_link"] if k["arrived"]])
    if summary.get("saturated"):
        shares = np.array([k["delivered"] for k in summary["per_link"]], float)
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else None
