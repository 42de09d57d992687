"""Seeded random fault schedules, tried until one breaks something."""

from collections.abc import Callable, Collection, Sequence
from random import Random
from typing import Any, NamedTuple

from air_interface.errors import RunError
from channel_emulator.slotted.faults import KINDS
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.slotted.scenario.model import Scenario

Schedule = list[dict[str, Any]]
_MOST_FAULTS = 4


class Finding(NamedTuple):
    kind: str
    slot: int | None
    links: list[str]
    message: str


def random_schedule(
    scenario: Scenario, number: int, kinds: Sequence[str] = tuple(KINDS)
) -> Schedule:
    """A function of the scenario's seed and `number` alone."""
    chance = Random(f"{scenario.settings.seed}/{number}")
    count = chance.randint(1, _MOST_FAULTS)
    return [_random_fault(scenario, chance, chance.choice(kinds)) for _ in range(count)]


def _random_fault(scenario: Scenario, chance: Random, kind: str) -> dict[str, Any]:
    slots, ids = scenario.settings.slots, scenario.link_ids
    links = chance.sample(ids, min(chance.choice([1, 1, 2, 3, len(ids)]), len(ids)))
    at = chance.randrange(slots)
    until = None if chance.random() < 0.2 else at + chance.randint(1, max(slots // 3, 1))
    fault = KINDS[kind].random(chance, links, at, until).model_dump(exclude_none=True)
    positions = scenario.world.site.positions
    if "position" in fault and positions is None:
        del fault["position"]
        fault["links"] = links
    elif "position" in fault and positions is not None:  # put it near a link
        x, y, z = positions[ids.index(links[0])].tolist()
        fault["position"] = [
            round(x + fault["position"][0], 2),
            round(y + fault["position"][1], 2),
            z,
        ]
    return fault


def with_schedule(scenario: Scenario, schedule: Schedule, slots: int | None = None) -> Scenario:
    return load_scenario(scenario, {"fault": schedule, "slots": slots or scenario.settings.slots})


def examine(scenario: Scenario, fail_on: Collection[str] = ()) -> Finding | None:
    """Run in-process. A failure is a policy's exception, a violation, or a chosen warning."""
    try:
        summary = summarise(scenario)
    except RunError as error:
        return Finding("exception", None, [], str(error))
    warnings = [warning for warning in summary["warnings"] if warning["kind"] in fail_on]
    return next((Finding(**found) for found in summary["violations"] + warnings), None)


def search(
    scenario: Scenario,
    runs: int,
    kinds: Sequence[str],
    fail_on: Collection[str],
    on_run: Callable[[int], None],
) -> tuple[int, Scenario, Finding] | None:
    """The first failing schedule, if any. Each is added to the scenario's own faults."""
    own: Schedule = scenario.to_dict()["fault"]
    for number in range(runs):
        on_run(number)
        candidate = with_schedule(scenario, own + random_schedule(scenario, number, kinds))
        if finding := examine(candidate, fail_on):
            return number, candidate, finding
    return None
