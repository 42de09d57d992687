"""A run of links over time and around its faults, as a sweep keeps it."""

from typing import Any

import numpy as np

from spatial_csma.air import Summary
from spatial_csma.experiments.air import FaultFigures, Measure, Series
from spatial_csma.experiments.statistics import in_wider_bins
from spatial_csma.slotted.summary.impact import PHASES
from spatial_csma.slotted.summary.units import kbit_s_of
from spatial_csma.slotted.summary.wording import describe_cover, describe_fault

RECOVERY = (
    Measure("recovery_slots", "Recovery (slots)", 0, "Time to recover (slots)"),
    Measure("recovery_ms", "Recovery (ms)", 0, "Time to recover (ms)", replaces="recovery_slots"),
)


def series_of(summary: Summary) -> Series:
    timeline = summary["timeline"]
    slots = np.diff(timeline["slot"], prepend=0)
    columns = {"time": timeline["slot"] - slots / 2} | {
        key: np.array(timeline[key]) for key in ("throughput", "mean_queue")
    }
    return {
        key: in_wider_bins(values.tolist(), slots.tolist())
        for key, values in _with_units(summary, columns).items()
    }


def fault_figures(summary: Summary, fault: dict[str, Any]) -> FaultFigures:
    phases = {name: fault[name] for name in PHASES}
    if "baseline" in fault:
        phases["baseline"] = fault["baseline"]["during"]
    slots = fault["recovery_slots"]
    in_ms = {"recovery_ms": slots and slots * summary["slot_ms"]} if summary["airtime"] else {}
    return {
        "name": describe_fault(fault),
        "covers": describe_cover(fault),
        "span": (fault["start"], fault["end"]),
        "phases": {name: _with_units(summary, each) for name, each in phases.items() if each},
        "recovered": slots is not None if fault["before"] and fault["after"] else None,
        "recovery": {"recovery_slots": slots} | in_ms,
        "overlaps": fault["overlaps"],
    }


def _with_units(summary: Summary, figures: dict[str, Any]) -> dict[str, Any]:
    if not (airtime := summary["airtime"]):
        return figures
    return figures | {"throughput_kbit_s": figures["throughput"] * kbit_s_of(airtime)}
