"""What a report works out beyond the summary."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from spatial_csma.results.result import Result
from spatial_csma.slotted.store.trace import trace_files
from spatial_csma.slotted.summary.window import measured_slots

DelayCounts = tuple[NDArray[np.int32], NDArray[np.int64]]


def frames_per_slot(summary: dict[str, Any]) -> dict[str, float]:
    control = summary["control"]
    counts = [
        *control["broadcasts"].items(),
        *((key, control[key]) for key in ("questions", "replies")),
    ]
    return {kind: count / measured_slots(summary) for kind, count in counts}


def delay_counts(result: Result) -> DelayCounts:
    """Each delay that occurred, ascending, and how often. The trace need not fit in memory."""
    counts: Counter[int] = Counter()
    for path in trace_files(result.path):
        table = pq.ParquetFile(path).read(["slot", "delay"])
        measured = pc.greater_equal(table["slot"], result.summary.get("warm_up") or 0)
        found = pc.value_counts(table["delay"].filter(measured).drop_null())
        counts.update({each["values"]: each["counts"] for each in found.to_pylist()})
    delays = sorted(counts)
    return np.array(delays, np.int32), np.array([counts[delay] for delay in delays], np.int64)
