"""Cut a failing scenario down, for as long as it fails in the same way."""

from collections.abc import Callable, Iterator
from typing import Any

from air_interface.errors import InputError
from spatial_csma.air import Air
from spatial_csma.experiments.air import Window
from spatial_csma.experiments.chaos import Schedule, length_of, with_schedule
from spatial_csma.results.findings import Finding
from spatial_csma.scenario.model import Scenario


def shrink(
    scenario: Scenario,
    finding: Finding,
    examine: Callable[[Scenario], Finding | None],
    window: Window | None = None,
) -> tuple[Scenario, Finding]:
    """In the result, no single step of `_simpler` keeps the failure."""
    while True:
        for schedule, length in _simpler(scenario, window):
            try:
                candidate = with_schedule(scenario, schedule, length)
            except InputError:
                continue
            found = examine(candidate)
            if found and all(found.get(key) == finding.get(key) for key in ("kind", "expect")):
                scenario, finding = candidate, found
                break
        else:
            return scenario, finding


def _simpler(scenario: Scenario, window: Window | None) -> Iterator[tuple[Schedule, float]]:
    """The boldest cuts first."""
    schedule, length, air = scenario.to_dict()["fault"], length_of(scenario), Air.of(scenario)
    for index in range(len(schedule)):
        yield schedule[:index] + schedule[index + 1 :], length
    for fewer in _smaller(air.experiments.ticks_of(length), floor=1):
        yield schedule, air.experiments.value_of(fewer)
    for index, fault in enumerate(schedule):
        for simpler in _simpler_faults(fault, air, window):
            yield [*schedule[:index], simpler, *schedule[index + 1 :]], length


def _simpler_faults(
    fault: dict[str, Any], air: Air, window: Window | None
) -> Iterator[dict[str, Any]]:
    experiments, members = air.experiments, fault.get(air.name, [])
    keys, value_of = experiments.times, experiments.value_of
    at, until = (experiments.ticks_of(fault.get(key) or 0) for key in (keys.at, keys.until))
    if len(members) > 1:
        half = len(members) // 2
        others = ([x for x in members if x != y] for y in members)
        for kept in (members[:half], members[half:], *others):
            yield fault | {air.name: kept}
    if until:
        if not window:
            yield {key: value for key, value in fault.items() if key != keys.until}
        for shorter in _smaller(until, floor=at + 1):
            yield fault | {keys.until: value_of(shorter)}
    for earlier in _smaller(at, floor=window[0] if window else 0):
        end = value_of(until - (at - earlier)) if until else None
        yield fault | {keys.at: value_of(earlier), keys.until: end}
    for key, field in experiments.kinds[fault["kind"]].model_fields.items():
        own_key = key not in ("kind", air.name, keys.at, keys.until)
        if own_key and not field.is_required() and fault.get(key) != field.default:
            yield fault | {key: field.default}


def _smaller(value: int, floor: int) -> Iterator[int]:
    cut = value - floor
    while cut > 0:
        yield value - cut
        cut //= 2
