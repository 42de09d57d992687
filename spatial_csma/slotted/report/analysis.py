"""What a report works out beyond the summary."""

import shlex
from collections import Counter
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from spatial_csma.results.incidents import INCIDENTS_FILE
from spatial_csma.results.result import Result
from spatial_csma.runtimes import RUNTIMES
from spatial_csma.slotted.report.differences import settings_that_differ as settings_that_differ
from spatial_csma.slotted.store.trace import trace_files
from spatial_csma.slotted.stored_run import scenario_of
from spatial_csma.slotted.summary.window import measured_slots


def slot_s_of(result: Result) -> float:
    """A slot's length in the site's time."""
    slot_ms = result.summary.get("slot_ms") or scenario_of(result).world.timing.slot_ms
    return float(slot_ms) / 1000


def fairness(summary: dict[str, Any]) -> float | None:
    """Jain's index of the share of its own arrivals that each link delivered.

    Under saturation, arrivals follow deliveries, so it is that of the deliveries themselves.
    """
    shares = np.array([k["delivered"] / k["arrived"] for k in summary["per_link"] if k["arrived"]])
    if summary.get("saturated"):
        shares = np.array([k["delivered"] for k in summary["per_link"]], float)
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else None


def frames_per_slot(summary: dict[str, Any]) -> dict[str, float]:
    control = summary["control"]
    counts = [
        *control["broadcasts"].items(),
        *((key, control[key]) for key in ("questions", "replies")),
    ]
    return {kind: count / measured_slots(summary) for kind, count in counts}


def delay_counts(result: Result) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Each delay that occurred, ascending, and how often. The trace need not fit in memory."""
    counts: Counter[int] = Counter()
    for path in trace_files(result.path):
        table = pq.ParquetFile(path).read(["slot", "delay"])
        measured = pc.greater_equal(table["slot"], result.summary.get("warm_up") or 0)
        found = pc.value_counts(table["delay"].filter(measured).drop_null())
        counts.update({each["values"]: each["counts"] for each in found.to_pylist()})
    delays = sorted(counts)
    return np.array(delays, np.int32), np.array([counts[delay] for delay in delays], np.int64)


def repeat_command(result: Result) -> str:
    """To be typed in the run's folder, wherever that has moved."""
    summary = result.summary
    if (result.path / INCIDENTS_FILE).exists() or summary["runtime"] == "replay":
        return "spatial-csma replay ."
    runtime = summary["runtime"] if summary["runtime"] in RUNTIMES else "processes"
    cut_short = ["--slots", str(summary["slots"])] * (summary["slots"] < summary["planned_slots"])
    return shlex.join(["spatial-csma", "run", "scenario.toml", "--runtime", runtime, *cut_short])
