"""Reading a run of nodes back from its folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from spatial_csma.air import Summary
from spatial_csma.nodes.resolved import describe
from spatial_csma.nodes.results.impact import IMPACT_COLUMNS, Disturbance, Impact
from spatial_csma.nodes.results.summary import NodeSummary
from spatial_csma.nodes.results.tables import PACKETS, SCHEMAS
from spatial_csma.nodes.results.wording import PHASES, ended_in_warm_up
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.terminal import print_summary
from spatial_csma.results.parquet_series import read_series, series_files
from spatial_csma.results.resolved import Resolved
from spatial_csma.results.result import AirResults, Result

SERIAL_LOG = "serial.log"


def stored_packets(folder: Path | None, columns: list[str]) -> Iterator[pa.Table]:
    """File by file, so that a long run is never in memory."""
    for path in series_files(folder / PACKETS) if folder else ():
        yield pq.ParquetFile(path).read(columns)


def console_lines(folder: Path) -> Iterator[tuple[str, str, str]]:
    """The time, the node and the text of each."""
    if (path := folder / SERIAL_LOG).exists():
        with path.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if len(parts := line.removesuffix("\n").split("\t", 2)) == 3:
                    yield parts[0], parts[1], parts[2]


class NodeResults(AirResults):
    summary_type = NodeSummary

    def describe(self, scenario: NodeScenario) -> Resolved:
        return describe(scenario)

    def complete(self, resolved: Resolved, scenario: NodeScenario, result: Result) -> None:
        """Reports of nodes draw the site only as it was at the start."""

    def print_summary(self, summary: Summary) -> None:
        print_summary(summary)

    def length_of(self, summary: Summary) -> str:
        return f"{summary['duration_s']:g} s"

    def keys_to_repeat(self, result: Result) -> dict[str, Any]:
        summary = result.summary
        warm_up_s = 0 if ended_in_warm_up(summary) else summary["warm_up_s"]
        keys = {"duration_s": summary["duration_s"], "warm_up_s": warm_up_s}
        if summary["status"] == "complete" or not summary["expectations"]:
            return keys
        # What was still undecided as the run was cut short would fail one that ends there.
        expected = zip(result.resolved.keys["expect"], summary["expectations"], strict=True)
        return keys | {"expect": [own for own, outcome in expected if outcome["met"] is not None]}

    def bring_up_to_date(self, folder: Path, summary: Summary) -> None:
        """A summary is saved with its tables, and counts the packets that were under way."""

    def table(self, result: Result, name: str) -> pa.Table | None:
        if name not in SCHEMAS:
            return None
        files = series_files(result.path / name)
        return read_series(files) if files else SCHEMAS[name].empty_table()

    def compare_with_baseline(self, result: Result, baseline: Result) -> None:
        assert isinstance(result.scenario, NodeScenario)
        summary, healthy, impact = result.summary, baseline.summary, Impact(result.scenario.world)
        disturbances = list(map(Disturbance.from_summary, summary["faults"]))
        impact.follow(disturbances, lambda: stored_packets(baseline.path, IMPACT_COLUMNS))
        for fault, figures in zip(summary["faults"], impact.figures(), strict=True):
            fault["baseline"] = {phase: figures[phase] for phase in PHASES}
        keys = ("digest", "generated", "delivered", "delivery_ratio", "delay_ms", "mj_per_packet")
        summary["baseline"] = {key: healthy[key] for key in keys}
