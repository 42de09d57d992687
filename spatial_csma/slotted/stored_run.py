"""Reading a run of links back from its folder."""

import tomllib
from pathlib import Path

import pyarrow as pa

from air_interface.errors import InputError
from spatial_csma.air import Summary
from spatial_csma.results.incidents import read_incidents
from spatial_csma.results.parquet_series import read_series
from spatial_csma.results.resolved import Resolved
from spatial_csma.results.result import AirResults, Result
from spatial_csma.scenario.saving import SCENARIO_FILE
from spatial_csma.slotted.resolved import complete, describe
from spatial_csma.slotted.results.summary import LinkSummary
from spatial_csma.slotted.scenario.model import LinkScenario, of_links
from spatial_csma.slotted.store.notes import read_notes
from spatial_csma.slotted.store.trace import trace_files
from spatial_csma.slotted.summary import impact
from spatial_csma.slotted.summary.tally import Tally
from spatial_csma.slotted.summary.units import add_units
from spatial_csma.slotted.terminal import print_summary


def _notes(result: Result) -> pa.Table:
    if "notes" not in result.summary:
        raise InputError(f"{result.path} has no notes; run it with record_notes = true")
    return read_notes(result.path)


TABLES = {"trace": lambda result: read_series(trace_files(result.path)), "notes": _notes}


class LinkResults(AirResults):
    summary_type = LinkSummary

    def describe(self, scenario: LinkScenario) -> Resolved:
        return describe(scenario)

    def complete(self, resolved: Resolved, scenario: LinkScenario, result: Result) -> None:
        complete(resolved, scenario.world, result)

    def length_of(self, summary: Summary) -> str:
        return f"{summary['slots']} slots"

    def keys_to_repeat(self, result: Result) -> dict[str, int]:
        return {"slots": result.summary["slots"]}

    def table(self, result: Result, name: str) -> pa.Table | None:
        return TABLES[name](result) if name in TABLES else None

    def print_summary(self, summary: Summary) -> None:
        print_summary(summary)

    def bring_up_to_date(self, folder: Path, summary: Summary) -> None:
        # A summary that was saved within the warm-up does not have it.
        warm_up = tomllib.loads((folder / SCENARIO_FILE).read_text("utf-8-sig")).get("warm_up")
        saved = summary["per_link"]
        summary |= Tally.from_trace(folder, tuple(link["id"] for link in saved), warm_up).figures()
        # The trace holds no control frames, so energy stays as it was last saved.
        summary["per_link"] = [
            old | new for old, new in zip(saved, summary["per_link"], strict=True)
        ]
        add_units(summary)

    def compare_with_baseline(self, result: Result, baseline: Result) -> None:
        world, summary = of_links(result.scenario, "this").world, result.summary
        incidents = read_incidents(result.path, world)
        slots, slot_s = summary["slots"], summary["slot_ms"] / 1000
        disturbances = impact.disturbances_of(world, incidents, slots, slot_s)
        unharmed = impact.measure(
            baseline.path, world.ids, slots, disturbances, summary.get("warm_up")
        )
        for fault, figures in zip(summary["faults"], unharmed, strict=True):
            fault["baseline"] = {phase: figures[phase] for phase in impact.PHASES}
        keys = ("digest", "throughput", "mean_queue", "delay")
        summary["baseline"] = {key: baseline.summary[key] for key in keys}
