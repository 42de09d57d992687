"""The highest load that meets a sweep's goals, for each of its combinations."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import suggest
from spatial_csma.air import Air, Load
from spatial_csma.experiments.sweep.means import group_means, groups_of
from spatial_csma.experiments.sweep.plan import Outline, Plan, Point, Row
from spatial_csma.results.figures import Figure
from spatial_csma.scenario.model import Scenario

CHECKED, AT_THE_LIMIT, RUN_FAILED = "checked", "at the limit", "a run failed"
LONGER = 4
_FURTHEST = 256
"""How many times the scenario's own load the search goes, up or down."""
_CLOSE_ENOUGH = 1.04
_RETREATS = (1, 0.96, 0.9, 0.8, 0.65, 0.5)
"""Shares of the load that short runs found, which longer ones try in turn."""


class Trial(NamedTuple):
    factor: float
    is_check: bool = False


class Found(NamedTuple):
    runs: list[Row]
    """The runs of each combination's last trial."""
    verdicts: list[Row]
    """For each combination: that trial's load, and how the `search` ended."""
    trials: list[Row]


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


def goal_measures(plan: Outline) -> list[Figure]:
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


def describe_goals(plan: Outline) -> str:
    return " and ".join(
        f"{each.key} {'at least' if each.better > 0 else 'at most'} {plan.goals[each.key]:g}"
        for each in goal_measures(plan)
    )


class Search:
    """All combinations go step by step together, which keeps the workers busy."""

    def __init__(self, plan: Plan) -> None:
        """Raises InputError for a plan that cannot be searched, before anything runs."""
        self._plan, self._measures = plan, goal_measures(plan)
        self._searches = [_LoadSearch(plan, varied) for varied in plan.combinations()]

    def run(self, run_points: Callable[[str, list[Point]], list[Row]]) -> Found:
        going, step = self._searches, 0
        while going:
            step += 1
            rows = run_points(
                f"searching, step {step}", [p for each in going for p in each.points()]
            )
            for search, runs in zip(going, groups_of(self._plan, rows), strict=True):
                (mean,) = group_means(self._plan, runs)
                search.take(runs, mean, self._meets_goals(mean))
            going = [search for search in going if not search.verdict]
        return Found(
            [row for search in self._searches for row in search.runs],
            [search.verdict for search in self._searches],
            [row for search in self._searches for row in search.trials],
        )

    def _meets_goals(self, mean: Row) -> bool:
        return all(
            mean.get(each.key) is not None
            and each.better * (mean[each.key] - self._plan.goals[each.key]) >= 0
            for each in self._measures
        )


class _LoadSearch:
    """The trials of one combination."""

    def __init__(self, plan: Plan, varied: dict[str, Any]) -> None:
        self._plan, self._varied = plan, varied
        scenario = plan.scenario_of(plan.points_at(varied)[0])
        try:
            self._load = _load_of(scenario, varied, plan.baseline)
        except InputError as error:
            raise InputError(f"--highest-load: {error}") from None
        self._length_key = Air.of(scenario).experiments.times.length
        self._length = getattr(scenario.settings, self._length_key)
        self._steps = climb(_most_factor(self._load))
        self._trial = next(self._steps)
        self.runs: list[Row] = []
        self.trials: list[Row] = []
        self.verdict: Row = {}

    def points(self) -> list[Point]:
        # A check has seeds of its own, or it would repeat the luck by which its load was chosen.
        return self._plan.points_at(self._varied | self._keys(), self._trial.is_check)

    def take(self, runs: list[Row], mean: Row, met: bool) -> None:
        self.runs = runs
        # A run that failed or broke an invariant says nothing of the load, so the search ends.
        has_failed = any("error" in run or run["violations"] for run in runs)
        trial = {"load_factor": self._trial.factor, "check": self._trial.is_check}
        trial_met = {"met": None if has_failed else met}
        self.trials.append(self._varied | self._keys() | trial | trial_met | mean)
        if has_failed:
            return self._end(RUN_FAILED)
        if per_slot := self._load.most_per_slot:  # only the first trial, at the given load, has it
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
        factor, is_check = self._trial
        length = self._length * (LONGER if is_check else 1)
        return {self._load.key: _scaled(self._load, factor), self._length_key: length}


def climb(most: float) -> Generator[Trial, bool, str]:
    """Double or halve the load, bisect, then check. Send in whether each trial met the goals."""
    low, high, factor = 0.0, math.inf, min(1.0, most)
    while high > _CLOSE_ENOUGH * low and low < most:
        if factor < 1 / _FURTHEST:
            return "never met"
        low, high = (factor, high) if (yield Trial(factor)) else (low, factor)
        factor = min(2 * low, most) if high == math.inf else math.sqrt(low * high) or high / 2
    for share in _RETREATS:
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
