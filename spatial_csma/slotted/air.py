"""Links in slots, described for the commands."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from spatial_csma.air import Air, Glossary, Summary
from spatial_csma.runtimes import SHARED_RUNTIMES
from spatial_csma.slotted.scenario.schema import LinkSettings

if TYPE_CHECKING:
    import pyarrow as pa

    from spatial_csma.conformance.suite import Checklist
    from spatial_csma.report.content import Content
    from spatial_csma.results.resolved import Resolved
    from spatial_csma.results.result import Result
    from spatial_csma.slotted.experiments import LinkExperiments
    from spatial_csma.slotted.job import SlottedJob
    from spatial_csma.slotted.live.view import LinkView
    from spatial_csma.slotted.scenario.model import LinkScenario


class SlottedAir(Air):
    name = "links"
    settings = LinkSettings
    count_key = "layout.links"
    counterparts = MappingProxyType({"duration_s": "use slots, or --slots"})
    runtimes = SHARED_RUNTIMES | {"kernel": f"{__package__}.kernel"}

    def resolve(self, name: str, settings: LinkSettings, notes: list[str]) -> "LinkScenario":
        from spatial_csma.slotted.scenario.resolving import resolve

        return resolve(name, settings, notes)

    @property
    def job(self) -> "type[SlottedJob]":
        from spatial_csma.slotted.job import SlottedJob

        return SlottedJob

    @property
    def experiments(self) -> "LinkExperiments":
        from spatial_csma.slotted.experiments import LinkExperiments

        return LinkExperiments()

    @property
    def glossary(self) -> Glossary:
        from spatial_csma.slotted.glossary import GLOSSARY

        return GLOSSARY

    def checklist(self, source: str, overrides: Mapping[str, Any], length: int) -> "Checklist":
        from spatial_csma.slotted.conformance.checklist import checklist_for
        from spatial_csma.slotted.scenario.model import load_links

        return checklist_for(load_links(source, {**overrides, "slots": length}))

    def describe(self, scenario: "LinkScenario") -> "Resolved":
        from spatial_csma.slotted.resolved import describe

        return describe(scenario)

    def complete(self, resolved: "Resolved", scenario: "LinkScenario", result: "Result") -> None:
        from spatial_csma.slotted.resolved import complete

        complete(resolved, scenario.world, result)

    def length_of(self, summary: Summary) -> str:
        return f"{summary['slots']} slots"

    def keys_to_repeat(self, result: "Result") -> dict[str, int]:
        return {"slots": result.summary["slots"]}

    def bring_up_to_date(self, folder: Path, summary: Summary) -> None:
        from spatial_csma.slotted.stored_run import bring_up_to_date

        bring_up_to_date(folder, summary)

    def table(self, result: "Result", name: str) -> "pa.Table | None":
        from spatial_csma.slotted.stored_run import TABLES

        return TABLES[name](result) if name in TABLES else None

    def compare_with_baseline(self, result: "Result", baseline: "Result") -> None:
        from spatial_csma.slotted.stored_run import compare_with_baseline

        compare_with_baseline(result, baseline)

    def print_summary(self, summary: Summary) -> None:
        from spatial_csma.slotted.terminal import print_summary

        print_summary(summary)

    def report(self, results: "list[Result]") -> "Content":
        from spatial_csma.slotted.report import comparison, one_run

        return comparison.content_of(results) if results[1:] else one_run.content_of(results[0])

    def live_view(self, scenario: "LinkScenario") -> "LinkView":
        from spatial_csma.slotted.live.view import LinkView

        return LinkView(scenario)
