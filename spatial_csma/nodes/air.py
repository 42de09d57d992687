"""Nodes, described for the commands."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from spatial_csma.air import Air, Glossary, Summary
from spatial_csma.nodes.results.wording import ended_in_warm_up
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.runtimes import SHARED_RUNTIMES

if TYPE_CHECKING:
    import pyarrow as pa

    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.nodes.experiments import NodeExperiments
    from spatial_csma.nodes.job import NodeJob
    from spatial_csma.nodes.live.view import NodeView
    from spatial_csma.nodes.scenario.model import NodeScenario
    from spatial_csma.report.content import Content
    from spatial_csma.results.resolved import Resolved
    from spatial_csma.results.result import Result

_COUNTERPARTS = {
    "slots": "duration_s, or --duration",
    "warm_up": "warm_up_s",
    "rate": "traffic.interval_s",
    "at": "at_s",
    "until": "until_s",
    "links": "`nodes` in a fault, and nodes.count for a random layout",
    "file": "nodes.file",
    "agent": "[[node]]",
    "power": "power_dbm",
    "neighbour_dbm": "radio.sensitivity_dbm",
}


class NodeAir(Air):
    name = "nodes"
    settings = NodeSettings
    count_key = "nodes.count"
    counterparts = MappingProxyType({key: f"use {own}" for key, own in _COUNTERPARTS.items()})
    runtimes = SHARED_RUNTIMES

    def resolve(self, name: str, settings: NodeSettings, notes: list[str]) -> "NodeScenario":
        from spatial_csma.nodes.scenario.resolving import resolve

        return resolve(name, settings, notes)

    @property
    def job(self) -> "type[NodeJob]":
        from spatial_csma.nodes.job import NodeJob

        return NodeJob

    def checklist(self, source: str, overrides: Mapping[str, Any], length: int) -> "Checklist":
        from spatial_csma.nodes.conformance.checklist import checklist_for

        return checklist_for(source, overrides, length)

    def describe(self, scenario: "NodeScenario") -> "Resolved":
        from spatial_csma.nodes.resolved import describe

        return describe(scenario)

    def complete(self, resolved: "Resolved", scenario: "NodeScenario", result: "Result") -> None:
        """Its reports draw the site only as it was at the start."""

    def length_of(self, summary: Summary) -> str:
        return f"{summary['duration_s']:g} s"

    def keys_to_repeat(self, result: "Result") -> dict[str, Any]:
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

    def table(self, result: "Result", name: str) -> "pa.Table | None":
        from spatial_csma.nodes.results.tables import SCHEMAS
        from spatial_csma.results.parquet_series import read_series, series_files

        if name not in SCHEMAS:
            return None
        files = series_files(result.path / name)
        return read_series(files) if files else SCHEMAS[name].empty_table()

    @property
    def experiments(self) -> "NodeExperiments":
        from spatial_csma.nodes.experiments import NodeExperiments

        return NodeExperiments()

    @property
    def glossary(self) -> Glossary:
        from spatial_csma.nodes.glossary import GLOSSARY

        return GLOSSARY

    def compare_with_baseline(self, result: "Result", baseline: "Result") -> None:
        from spatial_csma.nodes.results.stored_run import compare_with_baseline

        compare_with_baseline(result, baseline)

    def print_summary(self, summary: Summary) -> None:
        from spatial_csma.nodes.terminal import print_summary

        print_summary(summary)

    def report(self, results: "list[Result]") -> "Content":
        from spatial_csma.nodes.report import comparison, one_run

        return comparison.content_of(results) if results[1:] else one_run.content_of(results[0])

    def live_view(self, scenario: "NodeScenario") -> "NodeView":
        from spatial_csma.nodes.live.view import NodeView

        return NodeView(scenario)
