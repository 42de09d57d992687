"""A sweep's means as people read them in a terminal."""

from collections.abc import Mapping, Sequence

import click

from air_interface.wording import one_line
from spatial_csma.experiments.sweep import faults, search
from spatial_csma.experiments.sweep.means import MARGIN
from spatial_csma.experiments.sweep.plan import Row, StoredPlan
from spatial_csma.experiments.sweep.tables import Sweep
from spatial_csma.results.figures import Figure, shown
from spatial_csma.terminal import print_table, with_margin

Columns = Mapping[str, str]
"""The keys of the columns that are no means, by their headers."""
_MOST_FAULTS_SHOWN = 10


def print_sweep(plan: StoredPlan, done: Sweep) -> None:
    experiments, means = plan.air.experiments, done.means
    if any("passed" in row for row in means):
        _print(plan, means, [], {"Runs": "runs", "Passed": "passed"}, {"Errors": "failed"})
        return
    measures = [each for each in shown(plan.figures.measures, means[0]) if each.header]
    first = {"Runs": "runs"}
    if plan.goals:
        click.echo(f"The highest load with {search.describe_goals(plan)}:")
        means = [row | {"load": _load(row)} for row in means]
        first = {"Load": "load", "Search": "search"} | first
        goals = [each for each in search.goal_measures(plan) if each not in measures]
        measures += [each._replace(header=each.key) for each in goals]
    last = {"First empty": "first_empty"} if any("first_empty" in row for row in means) else {}
    _print(plan, means, measures, first, last | {"Verdict": "verdict", "Runtime": "runtime"})
    click.echo(f"Means cover {_coverage(plan, done.points)}; ± is their 95 % margin.")
    if caveat := experiments.caveat:
        for words in experiments.caveats_in(means):
            click.echo(f"{caveat.scope}: {words}.")
    if done.differences:
        click.echo("\nDifferences on the same seeds:")
        _print(plan, done.differences, measures, {"Pairs": "pairs"}, {})
    prefixes = list(faults.prefixes_in(means))
    for prefix in prefixes[:_MOST_FAULTS_SHOWN]:
        _print_fault(plan, done, prefix)
    if prefixes:
        more = " means.csv has the other faults." * (len(prefixes) > _MOST_FAULTS_SHOWN)
        click.echo(faults.describe_cost(plan) + more)


def _print_fault(plan: StoredPlan, done: Sweep, prefix: str) -> None:
    click.echo(f"\nThe cost of {one_line(faults.describe(done.means, prefix))}:")
    measures = faults.measures_of(plan, done.means[0], prefix)
    never = {"Never recovered": f"{prefix}unrecovered_runs"}
    _print(plan, done.means + done.differences, measures, {}, never)
    for remark in faults.remarks_on(done.means, prefix):
        click.echo(remark)


def _coverage(plan: StoredPlan, points: list[Row]) -> str:
    if plan.goals:
        return f"the last load tried, in runs {search.LONGER} times as long unless it was never met"
    ran = (plan.keys | point for point in points if not point.get("error"))
    windows = set(map(plan.air.experiments.describe_coverage, ran))
    own = "each run's own window (docs/experiments.md#a-warm-up)"
    return windows.pop() if len(windows) == 1 else own


def _load(row: Row) -> str:
    key = row["load_key"]
    if isinstance(row[key], list):
        return f"{row['load_factor']:.3g} times {key}"
    return f"{key} = {row[key]:g}"


def _print(
    plan: StoredPlan, rows: list[Row], measures: Sequence[Figure], first: Columns, last: Columns
) -> None:
    def cells(row: Row) -> list[object]:
        if "minus" in row and (key := plan.compared):
            row = row | {key: f"{row[key]} - {row['minus']}"}
        return [
            *(row.get(key, "") for key in (*plan.axes, *first.values())),
            *(with_margin(row[m.key], row[m.key + MARGIN], m.digits) for m in measures),
            *(row.get(key, "") for key in last.values()),
        ]

    print_table([*plan.axes, *first, *(each.header for each in measures), *last], map(cells, rows))
