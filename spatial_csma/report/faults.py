"""The table of faults, for which an air supplies the figures."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from spatial_csma.air import Summary
from spatial_csma.report.content import Row, Table
from spatial_csma.results.overlaps import describe_overlaps

Fault = dict[str, Any]


class Cells(NamedTuple):
    name: str
    phases: Callable[[dict[str, Any]], Row]
    """Of the fault, or of its baseline."""
    rest: Row


def table(
    summaries: Mapping[str, Summary], cells_of: Callable[[Summary, Fault], Cells], note: str
) -> Table:
    """A run that stands alone has the label ""."""
    rows: list[Row] = []
    for label, summary in summaries.items():
        for number, fault in enumerate(summary["faults"], 1):
            name, phases, rest = cells_of(summary, fault)
            rest = rest | {"Number": number, "Overlaps with": describe_overlaps(fault) or None}
            rows.append({"Fault": f"{label}: " * bool(label) + name} | phases(fault) | rest)
            if "baseline" in fault:
                without = {"Fault": "the same seed without faults"} | phases(fault["baseline"])
                rows.append(without | dict.fromkeys(rest) | {"Number": number})
    if any(row["Overlaps with"] for row in rows):
        note += (
            " Where faults overlap, a row also holds what the others did, and blames no one fault."
        )
    return Table("faults", "Faults", note, rows, shape="records")


def recovery(time: float | None, judged: bool, unit: str) -> Row:
    answer = "not judged" if not judged else "not yet" if time is None else "yes"
    return {"Recovered": answer, f"Recovery ({unit})": time if judged else None}
