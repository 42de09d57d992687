"""Tries seeded random fault schedules until one breaks something, and shrinks that one."""

from collections.abc import Callable, Collection, Iterator, Sequence
from random import Random

from air_interface.errors import InputError, RunError
from spatial_csma.air import Air, FaultKeys, Window
from spatial_csma.results.summary import Finding
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.scenario.model import Scenario

Schedule = list[FaultKeys]
_MOST_FAULTS = 4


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


def random_schedule(
    scenario: Scenario, number: int, kinds: Sequence[str] = (), window: Window | None = None
) -> Schedule:
    """The schedule depends only on the scenario's seed and `number`."""
    experiments, ids = Air.of(scenario).experiments, scenario.world.ids
    ticks = experiments.ticks_of(experiments.length_of(scenario))
    chance, kinds = Random(f"{scenario.settings.seed}/{number}"), kinds or tuple(experiments.kinds)

    def random_fault(kind: str) -> FaultKeys:
        members = chance.sample(ids, min(chance.choice([1, 1, 2, 3, len(ids)]), len(ids)))
        until: int | None
        if window:
            at = chance.randrange(*window)
            until = min(at + chance.randint(1, max((window[1] - window[0]) // 3, 1)), window[1])
        else:
            at = chance.randrange(max(ticks, 1))
            until = None if chance.random() < 0.2 else at + chance.randint(1, max(ticks // 3, 1))
        return experiments.random_fault(scenario, chance, kind, members, at, until)

    return [random_fault(chance.choice(kinds)) for _ in range(chance.randint(1, _MOST_FAULTS))]


def with_schedule(scenario: Scenario, schedule: Schedule, length: float | None = None) -> Scenario:
    experiments = Air.of(scenario).experiments
    length = length or experiments.length_of(scenario)
    return with_overrides(scenario, {"fault": schedule, experiments.times.length: length})


def examine(scenario: Scenario, fail_on: Collection[str] = ()) -> Finding | None:
    """Run the scenario. A failure is a policy's exception, a violation, or a chosen warning."""
    air = Air.of(scenario)
    try:
        stored = summarise(scenario, "processes" if scenario.external_agents else "inproc")
    except RunError as error:
        return air.factory.recorder_type.finding(scenario.world, "exception", str(error))
    summary = air.results.summary_type.from_dict(stored)
    warnings = [warning for warning in summary.warnings if warning.kind in fail_on]
    return next(iter(summary.violations + warnings), None)


def shrink(
    scenario: Scenario,
    finding: Finding,
    fail_on: Collection[str] = (),
    window: Window | None = None,
) -> tuple[Scenario, Finding]:
    """Simplify the scenario step by step, for as long as it fails in the same way."""
    while True:
        for schedule, length in _simpler(scenario, window):
            try:
                candidate = with_schedule(scenario, schedule, length)
            except InputError:
                continue
            found = examine(candidate, fail_on)
            if found and (found.kind, found.expect) == (finding.kind, finding.expect):
                scenario, finding = candidate, found
                break
        else:
            return scenario, finding


def _simpler(scenario: Scenario, window: Window | None) -> Iterator[tuple[Schedule, float]]:
    """Simpler schedules and shorter runs, with the largest cuts first."""
    air = Air.of(scenario)
    schedule, length = scenario.to_dict()["fault"], air.experiments.length_of(scenario)
    for index in range(len(schedule)):
        yield schedule[:index] + schedule[index + 1 :], length
    for fewer in _smaller(air.experiments.ticks_of(length), floor=1):
        yield schedule, air.experiments.value_of(fewer)
    for index, fault in enumerate(schedule):
        for simpler in _simpler_faults(fault, air, window):
            yield [*schedule[:index], simpler, *schedule[index + 1 :]], length


def _simpler_faults(fault: FaultKeys, air: Air, window: Window | None) -> Iterator[FaultKeys]:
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
