"""Links in slots, described for the commands."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

from spatial_csma.air import Air, Experiments
from spatial_csma.results.result import AirResults, Result
from spatial_csma.scenario.loading import Source, load_for
from spatial_csma.slotted.scenario.schema import LinkSettings

if TYPE_CHECKING:
    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.live.view import View
    from spatial_csma.report.content import Content
    from spatial_csma.runtimes.factory import Factory
    from spatial_csma.slotted.scenario.model import LinkScenario


class SlottedAir(Air):
    name = "links"
    settings = LinkSettings
    count_key = "layout.links"
    counterparts = MappingProxyType({"duration_s": "use slots, or --slots"})

    def resolve(self, name: str, settings: LinkSettings, warnings: list[str]) -> "LinkScenario":
        from spatial_csma.slotted.scenario.resolving import resolve

        return resolve(self, name, settings, warnings)

    @property
    def factory(self) -> "type[Factory]":
        from spatial_csma.slotted.factory import LinkFactory

        return LinkFactory

    @property
    def results(self) -> AirResults:
        from spatial_csma.slotted.results.stored_run import LinkResults

        return LinkResults()

    @property
    def experiments(self) -> Experiments:
        from spatial_csma.slotted.experiments import LinkExperiments

        return LinkExperiments()

    def checklist(self, source: Source, overrides: Mapping[str, Any], length: int) -> "Checklist":
        from spatial_csma.slotted.conformance.checklist import checklist_for

        scenario = load_for(self, source, {**overrides, "slots": length})
        return checklist_for(cast("LinkScenario", scenario))

    def report(self, results: list[Result]) -> "Content":
        from spatial_csma.slotted.report.links import content_of

        return content_of(results)

    def live_view(self, scenario: "LinkScenario") -> "View":
        from spatial_csma.slotted.live.view import LinkView

        return LinkView(scenario)


def load_paper(overrides: Mapping[str, Any]) -> "LinkScenario":
    return cast("LinkScenario", load_for(SlottedAir(), "paper", overrides))
