"""A run of nodes over time and around its faults, as a sweep keeps it."""

from spatial_csma.air import Summary
from spatial_csma.experiments.air import FaultFigures, Measure, Series
from spatial_csma.experiments.statistics import in_wider_bins
from spatial_csma.nodes.results.tally import share
from spatial_csma.nodes.results.wording import PHASES, Figures, describe_fault

RECOVERY = (Measure("recovery_s", "Recovery (s)", 1, "Time to recover (s)"),)
_LAST_SHARE = 0.95


def born_and_judged(summary: Summary) -> list[int]:
    """By bin. The very last packets have had no time to arrive, and would look like a failure."""
    timeline, late_s = summary["timeline"], _LAST_SHARE * summary["duration_s"]
    bins = zip(timeline["time_s"], timeline["generated"], timeline["queued"], strict=True)
    return [born - queued * (start + timeline["bin_s"] > late_s) for start, born, queued in bins]


def series_of(summary: Summary) -> Series:
    timeline = summary["timeline"]
    born, delivered = born_and_judged(summary), timeline["delivered"]
    middles = [start + timeline["bin_s"] / 2 for start in timeline["time_s"]]
    ratios = [ratio or 0 for ratio in map(share, delivered, born)]
    return {
        "time": in_wider_bins(middles, [1] * len(middles)),
        "delivery_ratio": in_wider_bins(ratios, born),
        "mean_delay_ms": in_wider_bins([ms or 0 for ms in timeline["mean_delay_ms"]], delivered),
    }


def fault_figures(fault: Figures) -> FaultFigures:
    phases = {name: fault[name] for name in PHASES}
    if "baseline" in fault:
        phases["baseline"] = fault["baseline"]["during"]
    return {
        "name": describe_fault(fault),
        "covers": "all packets born then, and before it those that ended then",
        "span": (fault["start_s"], fault["end_s"]),
        "phases": {name: figures for name, figures in phases.items() if figures},
        "recovered": fault["recovery_s"] is not None if fault["recovery_judged"] else None,
        "recovery": {"recovery_s": fault["recovery_s"]},
        "overlaps": fault["overlaps"],
    }
