"""The highest load that meets a sweep's goals, for each of its combinations."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import suggest
from spatial_csma.air import Air, Load
from spatial_csma.experiments.sweep.means import group_means, groups_of
from spatial_csma.experiments.sweep.plan import Plan, Point, Row, StoredPlan
from spatial_csma.results.figures import Figure
from spatial_csma.scenario.model import Scenario

CHECKED, AT_THE_LIMIT, RUN_FAILED = "checked", "at the limit", "a run failed"
LONGER = 4
"""How many times as long the runs of a check are."""
_FURTHEST = 256
"""How many times the scenario's own load the search goes, up or down."""
_CLOSE_ENOUGH = 1.04  # the ratio of the bracket's ends at which bisection stops
_CHECKED_SHARES = (1, 0.96, 0.9, 0.8, 0.65, 0.5)
"""Longer runs try these shares of the load that short runs found, until one meets the goals."""


class Trial(NamedTuple):
    factor: float
    """The load, as a multiple of the scenario's own."""
    is_check: bool = False


def is_found(mean: Row) -> bool:
    return mean["search"] in (CHECKED, AT_THE_LIMIT)


def parse_goals(assignments: Sequence[str]) -> dict[str, float]:
    goals = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        try:
            goals[key.strip()] = float(text)
        except ValueError:
            raise InputError(
                f"--highest-load {assignment}: expected COLUMN=NUMBER, such as delivery_ratio=0.95"
            ) from None
    return goals


def goal_measures(plan: StoredPlan) -> list[Figure]:
    known = {each.key: each for each in plan.figures.measures if each.better}
    for key, level in plan.goals.items():
        place = f"--highest-load {key}={level}"
        if key not in known:
            raise InputError(f"{place}: that is no goal; {suggest(str(key), known)}")
        if known[key].optional and not plan.keys.get("radio"):
            raise InputError(f"{place}: that column needs [radio]")
        most = 1 if known[key].is_share else math.inf
        if isinstance(level, bool) or not (isinstance(level, int | float) and 0 < level <= most):
            raise InputError(f"{place}: it must be a number above 0" + ", at most 1" * (most == 1))
    return [known[key] for key in plan.goals]


def describe_goals(plan: StoredPlan) -> str:
    return " and ".join(
        f"{each.key} {'at least' if each.better > 0 else 'at most'} {plan.goals[each.key]:g}"
        for each in goal_measures(plan)
    )


class LoadSearch:
    """The search of one combination."""

    def __init__(self, plan: Plan, varied: dict[str, Any]) -> None:
        """Raises InputError if the combination cannot be searched."""
        self._plan, self._varied, self._goals = plan, varied, goal_measures(plan)
        scenario = plan.scenario_of(plan.points_at(varied)[0])
        try:
            self._load = _load_of(scenario, varied, plan.baseline)
        except InputError as error:
            raise InputError(f"--highest-load: {error}") from None
        self._length = plan.air.experiments.length_of(scenario)
        self._steps = climb(_most_factor(self._load))
        self._trial = next(self._steps)
        self.runs: list[Row] = []
        """The runs of the latest trial."""
        self.trials: list[Row] = []
        self.verdict: Row = {}
        """Once the search has ended: how it did, and the load of its last trial."""

    def points(self) -> list[Point]:
        # A check has seeds of its own, or it would repeat the luck by which its load was chosen.
        return self._plan.points_at(self._varied | self._keys(), self._trial.is_check)

    def take(self, runs: list[Row]) -> None:
        """Judge the runs of `points`, and choose the next trial."""
        self.runs, (mean,) = runs, group_means(self._plan, runs)
        met = all(
            mean.get(goal.key) is not None
            and goal.better * (mean[goal.key] - self._plan.goals[goal.key]) >= 0
            for goal in self._goals
        )
        # A run that failed or broke an invariant says nothing of the load, so the search ends.
        has_failed = any("error" in run or run["violations"] for run in runs)
        factor, is_check = self._trial
        trial = {"load_factor": factor, "check": is_check, "met": None if has_failed else met}
        self.trials.append(self._varied | self._keys() | trial | mean)
        if has_failed:
            return self._end(RUN_FAILED)
        if per_slot := self._load.most_per_slot:  # the first trial has told how long a slot is
            limit = 1000 * per_slot / max(run["slot_ms"] for run in runs) * (1 - 1e-9)
            self._load = self._load._replace(limit=limit, most_per_slot=None)
            self._steps = climb(_most_factor(self._load))
            next(self._steps)
        try:
            self._trial = self._steps.send(met)
        except StopIteration as end:
            self._end(end.value)

    def _end(self, how: str) -> None:
        load = {"load_key": self._load.key, "load_factor": self._trial.factor}
        self.verdict = {"search": how} | load | self._keys()

    def _keys(self) -> dict[str, Any]:
        load = _scaled(self._load, self._trial.factor)
        length = self._length * (LONGER if self._trial.is_check else 1)
        return {self._load.key: load, self._plan.air.experiments.times.length: length}


def run_searches(
    plan: Plan, searches: list[LoadSearch], run_points: Callable[[str, list[Point]], list[Row]]
) -> list[Row]:
    """The runs of each search's last trial. All go in step, which keeps the workers busy."""
    step = 0
    while going := [search for search in searches if not search.verdict]:
        step += 1
        points = [point for search in going for point in search.points()]
        rows = run_points(f"searching, step {step}", points)
        for search, runs in zip(going, groups_of(plan, rows), strict=True):
            search.take(runs)
    return [run for search in searches for run in search.runs]


def climb(most: float) -> Generator[Trial, bool, str]:
    """Double or halve the load, bisect, then check. Send in whether each trial met the goals."""
    low, high, factor = 0.0, math.inf, min(1.0, most)
    while high > _CLOSE_ENOUGH * low and low < most:
        if factor < 1 / _FURTHEST:
            return "never met"
        low, high = (factor, high) if (yield Trial(factor)) else (low, factor)
        factor = min(2 * low, most) if high == math.inf else math.sqrt(low * high) or high / 2
    for share in _CHECKED_SHARES:
        if (yield Trial(share * low, is_check=True)):
            return AT_THE_LIMIT if share * low == most else CHECKED
    return "check failed"


def _load_of(scenario: Scenario, varied: Mapping[str, Any], baseline: bool) -> Load:
    experiments = Air.of(scenario).experiments
    load = experiments.load(scenario)
    if load.key in varied:
        raise InputError(f"it chooses {load.key} itself, so do not vary that")
    if baseline:
        raise InputError("it does not go with --baseline")
    for number, fault in enumerate(scenario.to_dict()["fault"], 1):
        if experiments.times.until in fault:
            raise InputError(
                f"fault[{number}] ends, so the longer run would check an easier case; "
                "let it last, or use --set 'fault=[]'"
            )
    return load


def _most_factor(load: Load) -> float:
    factor = load.limit / float(np.max(load.value))
    return min(1 / factor if load.is_interval else factor, _FURTHEST)


def _scaled(load: Load, factor: float) -> float | list[float]:
    def scaled(value: float) -> float:
        """Round to three digits, so that a user can type the value again."""
        if load.is_interval:
            return max(float(f"{value / factor:.3g}"), load.limit)
        return min(float(f"{value * factor:.3g}"), load.limit)

    return list(map(scaled, load.value)) if isinstance(load.value, list) else scaled(load.value)
