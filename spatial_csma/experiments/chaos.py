"""Seeded random fault schedules, tried until one breaks something."""

from collections.abc import Callable, Collection, Sequence
from random import Random
from typing import Any

from air_interface.errors import RunError
from spatial_csma.air import Air
from spatial_csma.experiments.air import Window
from spatial_csma.results.findings import Finding
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.scenario.model import Scenario

Schedule = list[dict[str, Any]]
_MOST_FAULTS = 4


def random_schedule(
    scenario: Scenario, number: int, kinds: Sequence[str] = (), window: Window | None = None
) -> Schedule:
    """A function of the scenario's seed and `number` alone."""
    chance = Random(f"{scenario.settings.seed}/{number}")
    count, kinds = (
        chance.randint(1, _MOST_FAULTS),
        kinds or tuple(Air.of(scenario).experiments.kinds),
    )
    return [_random_fault(scenario, chance, chance.choice(kinds), window) for _ in range(count)]


def _random_fault(
    scenario: Scenario, chance: Random, kind: str, window: Window | None
) -> dict[str, Any]:
    experiments, ids = Air.of(scenario).experiments, scenario.world.ids
    ticks = experiments.ticks_of(length_of(scenario))
    members = chance.sample(ids, min(chance.choice([1, 1, 2, 3, len(ids)]), len(ids)))
    until: int | None
    if window:
        at = chance.randrange(*window)
        until = min(at + chance.randint(1, max((window[1] - window[0]) // 3, 1)), window[1])
    else:
        at = chance.randrange(max(ticks, 1))
        until = None if chance.random() < 0.2 else at + chance.randint(1, max(ticks // 3, 1))
    return experiments.random_fault(scenario, chance, kind, members, at, until)


def length_of(scenario: Scenario) -> float:
    length: float = getattr(scenario.settings, Air.of(scenario).experiments.times.length)
    return length


def with_schedule(scenario: Scenario, schedule: Schedule, length: float | None = None) -> Scenario:
    length_key = Air.of(scenario).experiments.times.length
    return with_overrides(scenario, {"fault": schedule, length_key: length or length_of(scenario)})


def examine(scenario: Scenario, fail_on: Collection[str] = ()) -> Finding | None:
    """A failure is a policy's exception, a violation, or a chosen warning."""
    try:
        summary = summarise(scenario, "processes" if scenario.external_agents else "inproc")
    except RunError as error:
        return Air.of(scenario).factory.recorder_type.finding(
            scenario.world, "exception", str(error)
        )
    warnings = [warning for warning in summary["warnings"] if warning["kind"] in fail_on]
    return next(iter(summary["violations"] + warnings), None)


def search(
    scenario: Scenario,
    runs: int,
    kinds: Sequence[str],
    fail_on: Collection[str],
    on_run: Callable[[int], None],
    window: Window | None = None,
) -> tuple[int, Scenario, Finding] | None:
    """The first failing schedule, if any. Each is added to the scenario's own faults."""
    own: Schedule = scenario.to_dict()["fault"]
    if window and not kinds:
        every = Air.of(scenario).experiments.kinds.items()
        kinds = [name for name, kind in every if not (kind.from_the_start and window[0])]
    for number in range(runs):
        on_run(number)
        candidate = with_schedule(scenario, own + random_schedule(scenario, number, kinds, window))
        if finding := examine(candidate, fail_on):
            return number, candidate, finding
    return None
