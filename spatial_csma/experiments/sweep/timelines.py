"""Each combination's measures over time, with their margins."""

from spatial_csma.experiments.sweep.means import estimate, groups_of
from spatial_csma.experiments.sweep.plan import Outline
from spatial_csma.experiments.sweep.runner import Row

BASELINE = "baseline."


def timelines_of(plan: Outline, rows: list[Row]) -> list[Row]:
    """A row for each combination and bin of time."""
    kinds = {"": "series"} | ({BASELINE: "baseline_series"} if plan.baseline else {})
    table = []
    for group in groups_of(plan, rows):
        if not (first := next((row["series"] for row in group if "series" in row), None)):
            continue
        for place, time in enumerate(first["time"]):
            table.append({key: group[0][key] for key in plan.axes} | {"time": time})
            for prefix, kind in kinds.items():
                for key in [key for key in first if key != "time"]:
                    values = [row[kind][key][place] if kind in row else None for row in group]
                    table[-1] |= estimate(plan, prefix + key, values)
    return table
