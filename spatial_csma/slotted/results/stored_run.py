"""What is particular to links in storing a run and reading it back."""

from functools import partial
from pathlib import Path
from typing import Any, cast

from msgspec import structs

from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.resolved import Resolved, checksum, file_checksums, paths_of, stored_keys
from spatial_csma.results.result import AirResults, Result
from spatial_csma.slotted.results import placement, prediction, tables
from spatial_csma.slotted.results.airtime import add_units
from spatial_csma.slotted.results.impact import measure_faults
from spatial_csma.slotted.results.summary import (
    FIGURES,
    AirtimeFigures,
    Energy,
    LinkFault,
    LinkSummary,
)
from spatial_csma.slotted.results.tally import Tally
from spatial_csma.slotted.results.terminal import print_summary
from spatial_csma.slotted.scenario.model import LinkScenario

_MOST_PAIRS = 5000


class LinkResults(AirResults):
    summary_type = LinkSummary
    print_summary = staticmethod(print_summary)
    schemas = {tables.TRACE: None, tables.NOTES: tables.NOTES_SCHEMA}  # noqa: RUF012
    glossary = {  # noqa: RUF012
        "The summary": LinkSummary,
        "Its `airtime`": AirtimeFigures,
        "Its `energy`": Energy,
        "Each of its `faults`": LinkFault,
        "The trace": tables.TRACE_COLUMNS,
        "The notes": tables.NOTE_COLUMNS,
        "A sweep's points": FIGURES.columns,
    }

    def describe(self, scenario: LinkScenario, keys: dict[str, Any]) -> Resolved:
        world, site = scenario.world, scenario.world.site
        return Resolved(
            keys=keys,
            checksums=_layout_checksums(world) | file_checksums(scenario),
            points=placement.points_of(site).tolist(),
            placed_by="coupling" if site.positions is None else "position",
            unit=placement.length_unit(world),
            is_geographic=world.layout.origin is not None,
            changes=not site.is_static,
            neighbours=_neighbours(world) if world.links <= placement.CROWD else None,
            ends=placement.ends_of(site).tolist() if placement.has_two_ends(world) else None,
        )

    def complete(self, resolved: Resolved, scenario: LinkScenario, result: Result) -> None:
        world, summary = scenario.world, result.figures_as(LinkSummary)
        resolved.success = prediction.why_not(world) or prediction.success_of(world, result)
        if resolved.changes and resolved.placed_by == "position":
            until_s = min(summary.slots * summary.slot_ms / 1000, world.site.changes_until_s)
            resolved.paths = paths_of(partial(_ends_at, world), until_s)

    def bring_up_to_date(self, result: Result) -> LinkSummary:
        # A summary that was saved within the warm-up does not have its length.
        warm_up, saved = stored_keys(result.path).get("warm_up"), result.figures_as(LinkSummary)
        figures = Tally.from_trace(result.path, result.ids, warm_up).figures()
        summary = structs.replace(saved, **figures)
        # The trace holds no control frames, so energy stays as it was last saved.
        for link, as_saved in zip(summary.per_link, saved.per_link, strict=True):
            link.energy = as_saved.energy
        if saved.airtime:
            add_units(summary, structs.asdict(saved.airtime))
        return summary

    def keys_to_repeat(self, result: Result) -> dict[str, int]:
        return {"slots": result.figures_as(LinkSummary).slots}

    def measure_faults(self, result: Result, folder: Path) -> list[LinkFault]:
        world, summary = cast(LinkScenario, result.scenario).world, result.figures_as(LinkSummary)
        slot_s, warm_up = summary.slot_ms / 1000, summary.warm_up or None
        return measure_faults(world, summary.slots, slot_s, warm_up, result.path, folder)


def _neighbours(world: LinkWorld) -> list[tuple[int, int]]:
    links, others = (side.tolist() for side in world.site.neighbourhood.edges)
    return [pair for pair in zip(links, others, strict=True) if pair[0] < pair[1]][:_MOST_PAIRS]


def _ends_at(world: LinkWorld, time_s: float) -> Floats:
    ends = placement.ends_of(world.site.at(time_s))
    return (ends if placement.has_two_ends(world) else ends[:, 0]).reshape(-1, 2)


def _layout_checksums(world: LinkWorld) -> dict[str, str | None]:
    layout = world.layout
    return {
        "layout: ids": checksum("\n".join(layout.ids).encode()),
        "layout: positions": _checksum_of(layout.positions),
        "layout: receivers": _checksum_of(layout.receivers),
        "layout: nodes": checksum(repr(layout.ends).encode()) if layout.ends else None,
        "layout: powers": _checksum_of(layout.powers_dbm),
        "layout: channels": _checksum_of(layout.channels),
    }


def _checksum_of(numbers: Floats | Indices | None) -> str | None:
    return None if numbers is None else checksum((numbers + 0.0).tobytes())  # -0.0 is 0.0
