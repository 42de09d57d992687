"""What could mislead in a sweep, before it runs and after."""

from collections import defaultdict
from collections.abc import Iterator

from spatial_csma.experiments.sweep.means import grouped_by
from spatial_csma.experiments.sweep.plan import Outline, Plan, place_of
from spatial_csma.experiments.sweep.runner import Row
from spatial_csma.experiments.sweep.search import describe_goals, is_found
from spatial_csma.scenario.loading import with_overrides

UNEQUAL_LOAD = "unequal load"


def idle_notes(plan: Plan) -> list[str]:
    return [f"varying {key} has no effect: {reason}" for key, reason in plan.idle_axes().items()]


def scenario_notes(plan: Plan) -> list[str]:
    """Of the points, since the scenario's own MAC may be in none of them."""
    samples, places = 0, defaultdict(list)
    for varied, scenario in plan.samples():
        samples += 1
        for note in dict.fromkeys(scenario.notes):
            places[note].append(varied)
    of_keys = with_overrides(plan.base, {}).notes
    notes = [note for note in plan.base.notes if note not in of_keys]  # these are of its file
    # Varied keys have `idle_notes`, and every point is given a seed for its layout.
    unasked = [*plan.axes, *["layout.seed"] * (plan.base.settings.layout.seed is None)]
    for note, where in places.items():
        if not note.startswith(tuple(f"{key} has no effect" for key in unasked)):
            notes.append(note if len(where) == samples else f"{_shared(plan, where)}: {note}")
    return notes


def _shared(plan: Plan, where: list[Row]) -> str:
    words = [key for key, values in plan.axes.items() if isinstance(values[-1], str)]
    keys = [key for key in words if all(each[key] == where[0][key] for each in where)]
    return f"with {place_of(where[0], keys)}" if keys else "at some points"


def unequal_loads(plan: Outline, means: list[Row]) -> Iterator[str]:
    """Once, for the first [traffic] that has them."""
    keys = [key for key in plan.axes if key.partition(".")[0] == "traffic"]
    for place, rows in grouped_by(means, keys).items() if len(keys) < len(plan.axes) else ():
        traffic = plan.keys["traffic"] | {key.partition(".")[2]: rows[0][key] for key in keys}
        if "traffic.rate" in keys:  # which replaces its rival
            traffic.pop("packets_per_s", None)
        if doubt := plan.air.experiments.unequal_load(traffic, rows):
            yield f"{UNEQUAL_LOAD}{place and f' at {place}'}: {doubt}"
            return


def of_search(plan: Plan, means: list[Row]) -> Iterator[str]:
    if lost := [row for row in means if not is_found(row)]:
        where = plan.axes and f" for {'; '.join(place_of(row, plan.axes) for row in lost[:5])}"
        yield (
            f"no load with {describe_goals(plan)} was found{where or ''}, so the figures are "
            "those of the last one tried; search.csv has every trial"
        )
