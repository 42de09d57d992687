"""Nodes, described for the commands."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

from spatial_csma.air import Air, Experiments
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.results.result import AirResults, Result
from spatial_csma.scenario.loading import Source, load_for

if TYPE_CHECKING:
    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.live.view import View
    from spatial_csma.nodes.scenario.model import NodeScenario
    from spatial_csma.report.content import Content
    from spatial_csma.runtimes.factory import Factory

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
    other_marks = ("test",)
    settings = NodeSettings
    count_key = "nodes.count"
    counterparts = MappingProxyType({key: f"use {own}" for key, own in _COUNTERPARTS.items()})

    def resolve(self, name: str, settings: NodeSettings, warnings: list[str]) -> "NodeScenario":
        from spatial_csma.nodes.scenario.resolving import resolve

        return resolve(self, name, settings, warnings)

    @property
    def factory(self) -> "type[Factory]":
        from spatial_csma.nodes.factory import NodeFactory

        return NodeFactory

    @property
    def results(self) -> AirResults:
        from spatial_csma.nodes.results.stored_run import NodeResults

        return NodeResults()

    @property
    def experiments(self) -> Experiments:
        from spatial_csma.nodes.experiments import NodeExperiments

        return NodeExperiments()

    def checklist(self, source: Source, overrides: Mapping[str, Any], length: int) -> "Checklist":
        from spatial_csma.nodes.conformance.checklist import checklist_for

        return checklist_for(cast("NodeScenario", load_for(self, source, overrides)), length)

    def report(self, results: list[Result]) -> "Content":
        from spatial_csma.nodes.report import content_of

        return content_of(results)

    def live_view(self, scenario: "NodeScenario") -> "View":
        from spatial_csma.nodes.live.view import NodeView

        return NodeView(scenario)
