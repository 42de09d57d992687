"""Cut a failing scenario down, for as long as it fails in the same way."""

from collections.abc import Callable, Iterator
from typing import Any

from air_interface.errors import InputError
from channel_emulator.slotted.faults import KINDS
from spatial_csma.experiments.chaos import Finding, Schedule, with_schedule
from spatial_csma.slotted.scenario.model import Scenario


def shrink(
    scenario: Scenario, finding: Finding, examine: Callable[[Scenario], Finding | None]
) -> tuple[Scenario, Finding]:
    """In the result, no single step of `_simpler` keeps the failure."""
    while True:
        for schedule, slots in _simpler(scenario.to_dict()["fault"], scenario.settings.slots):
            try:
                candidate = with_schedule(scenario, schedule, slots)
            except InputError:
                continue
            found = examine(candidate)
            if found and found.kind == finding.kind:
                scenario, finding = candidate, found
                break
        else:
            return scenario, finding


def _simpler(schedule: Schedule, slots: int) -> Iterator[tuple[Schedule, int]]:
    """The boldest cuts first."""
    for index in range(len(schedule)):
        yield schedule[:index] + schedule[index + 1 :], slots
    for fewer in _smaller(slots, floor=1):
        yield schedule, fewer
    for index, fault in enumerate(schedule):
        for simpler in _simpler_faults(fault):
            yield [*schedule[:index], simpler, *schedule[index + 1 :]], slots


def _simpler_faults(fault: dict[str, Any]) -> Iterator[dict[str, Any]]:
    links, at, until = fault.get("links", []), fault["at"], fault.get("until")
    if len(links) > 1:
        half = len(links) // 2
        for kept in (links[:half], links[half:], *([x for x in links if x != y] for y in links)):
            yield fault | {"links": kept}
    if until is not None:
        yield {key: value for key, value in fault.items() if key != "until"}
        for shorter in _smaller(until, floor=at + 1):
            yield fault | {"until": shorter}
    for earlier in _smaller(at, floor=0):
        yield fault | {"at": earlier, "until": until and until - (at - earlier)}
    for key, field in KINDS[fault["kind"]].model_fields.items():
        own_key = key not in ("kind", "links", "at", "until")
        if own_key and not field.is_required() and fault.get(key) != field.default:
            yield fault | {key: field.default}


def _smaller(value: int, floor: int) -> Iterator[int]:
    cut = value - floor
    while cut > 0:
        yield value - cut
        cut //= 2
