"""What could mislead in a sweep, before it runs and after."""

from collections import defaultdict
from collections.abc import Iterator

from spatial_csma.experiments.sweep.means import grouped_by
from spatial_csma.experiments.sweep.plan import Outline, Plan, Row, place_of
from spatial_csma.experiments.sweep.search import describe_goals, is_found
from spatial_csma.scenario.loading import with_overrides

UNEQUAL_LOAD = "unequal load"


def idle_key_warnings(plan: Plan) -> list[str]:
    return [f"varying {key} has no effect: {reason}" for key, reason in plan.idle_axes().items()]


def input_warnings(plan: Plan) -> list[str]:
    """The warnings of the points' scenarios, since no point need use the base's own MAC."""
    samples, places = 0, defaultdict(list)
    for varied, scenario in plan.samples():
        samples += 1
        for warning in dict.fromkeys(scenario.warnings):
            places[warning].append(varied)
    of_keys = with_overrides(plan.base, {}).warnings
    # The scenario's file itself can have warnings, which its keys alone do not give.
    found = [warning for warning in plan.base.warnings if warning not in of_keys]
    # Varied keys have `idle_key_warnings`, and every point is given a seed for its layout.
    unasked = [*plan.axes, *["layout.seed"] * (plan.base.settings.layout.seed is None)]
    for warning, where in places.items():
        if not warning.startswith(tuple(f"{key} has no effect" for key in unasked)):
            is_everywhere = len(where) == samples
            found.append(warning if is_everywhere else f"{_shared(plan, where)}: {warning}")
    return found


def _shared(plan: Plan, where: list[Row]) -> str:
    words = [key for key, values in plan.axes.items() if isinstance(values[-1], str)]
    keys = [key for key in words if all(each[key] == where[0][key] for each in where)]
    return f"with {place_of(where[0], keys)}" if keys else "at some points"


def unequal_loads(plan: Outline, means: list[Row]) -> Iterator[str]:
    """Warn once, for the first [traffic] under which combinations got different loads."""
    keys = [key for key in plan.axes if key.partition(".")[0] == "traffic"]
    for place, rows in grouped_by(means, keys).items() if len(keys) < len(plan.axes) else ():
        traffic = plan.keys["traffic"] | {key.partition(".")[2]: rows[0][key] for key in keys}
        if "traffic.rate" in keys:  # which replaces its rival
            traffic.pop("packets_per_s", None)
        if warning := plan.air.experiments.unequal_load(traffic, rows):
            yield f"{UNEQUAL_LOAD}{place and f' at {place}'}: {warning}"
            return


def search_warnings(plan: Plan, means: list[Row]) -> Iterator[str]:
    if lost := [row for row in means if not is_found(row)]:
        where = plan.axes and f" for {'; '.join(place_of(row, plan.axes) for row in lost[:5])}"
        yield (
            f"no load with {describe_goals(plan)} was found{where or ''}, so the figures are "
            "those of the last one tried; search.csv has every trial"
        )
