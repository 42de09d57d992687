"""What each fault did to the links in and around it."""

from typing import Any

from spatial_csma.air import Summary
from spatial_csma.report import faults
from spatial_csma.report.content import Row, Table
from spatial_csma.slotted.report.figures import Summaries
from spatial_csma.slotted.report.scale import Scale
from spatial_csma.slotted.summary.impact import PHASES
from spatial_csma.slotted.summary.wording import describe_cover, describe_fault


def table(summaries: Summaries, scale: Scale) -> Table:
    def cells(summary: Summary, fault: faults.Fault) -> faults.Cells:
        def phases(figures: dict[str, Any]) -> Row:
            return {
                f"{name} {phase} ({unit})": figures[phase] and factor * figures[phase][key]
                for name, key, unit, factor in (
                    ("Throughput", "throughput", scale.rate_unit, scale.rate(summary)),
                    ("Queue", "mean_queue", "packets", 1),
                )
                for phase in PHASES
            }

        slots, judged = fault["recovery_slots"], bool(fault["before"] and fault["after"])
        rest = faults.recovery(slots and slots * scale.delay(summary), judged, scale.delay_unit)
        return faults.Cells(describe_fault(fault), phases, rest | {"Covers": describe_cover(fault)})

    note = (
        "Means per link, of the links that a row covers: those in and around the fault. Before "
        "and after are the stretches next to it. A fault's own times are in slots."
    )
    return faults.table(summaries, cells, note)
