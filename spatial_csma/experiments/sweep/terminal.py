"""A sweep's means as people read them in a terminal."""

from collections.abc import Callable, Mapping, Sequence

import click

from air_interface.wording import one_line
from spatial_csma.experiments.sweep import faults, search
from spatial_csma.experiments.sweep.means import MARGIN
from spatial_csma.experiments.sweep.plan import Outline, Row
from spatial_csma.experiments.sweep.tables import Sweep
from spatial_csma.results.figures import Figure, shown
from spatial_csma.terminal import print_table, with_margin

Columns = Mapping[str, Callable[[Row], object]]
_MOST_FAULTS_SHOWN = 10


def print_sweep(plan: Outline, done: Sweep) -> None:
    experiments, means = plan.air.experiments, done.means
    measures = [each for each in shown(plan.figures.measures, means[0]) if each.header]
    first = _plain(Runs="runs")
    if plan.goals:
        click.echo(f"The highest load with {search.describe_goals(plan)}:")
        first = {"Load": _load, **_plain(Search="search"), **first}
        goals = [each for each in search.goal_measures(plan) if each not in measures]
        measures += [each._replace(header=each.key) for each in goals]
    _print(plan, means, measures, first, _plain(Verdict="verdict", Runtime="runtime"))
    click.echo(f"Means cover {_coverage(plan, done.points)}; ± is their 95 % margin.")
    if caveat := experiments.caveat:
        for words in experiments.caveats_in(means):
            click.echo(f"{caveat.scope}: {words}.")
    if done.differences:
        click.echo("\nDifferences on the same seeds:")
        _print(plan, done.differences, measures, _plain(Pairs="pairs"), {})
    prefixes = list(faults.prefixes_in(means))
    for prefix in prefixes[:_MOST_FAULTS_SHOWN]:
        _print_fault(plan, done, prefix)
    if prefixes:
        more = " means.csv has the other faults." * (len(prefixes) > _MOST_FAULTS_SHOWN)
        click.echo(faults.describe_cost(plan) + more)


def _print_fault(plan: Outline, done: Sweep, prefix: str) -> None:
    click.echo(f"\nThe cost of {one_line(faults.describe(done.means, prefix))}:")
    measures = faults.measures_of(plan, done.means[0], prefix)
    never = _plain(**{"Never recovered": f"{prefix}unrecovered_runs"})
    _print(plan, done.means + done.differences, measures, {}, never)
    for remark in faults.remarks_on(done.means, prefix):
        click.echo(remark)


def _coverage(plan: Outline, points: list[Row]) -> str:
    if plan.goals:
        return f"the last load tried, in runs {search.LONGER} times as long unless it was never met"
    ran = (plan.keys | point for point in points if not point.get("error"))
    windows = set(map(plan.air.experiments.describe_coverage, ran))
    own = "each run's own window (docs/experiments.md#a-warm-up)"
    return windows.pop() if len(windows) == 1 else own


def _plain(**keys: str) -> Columns:
    def cell(key: str) -> Callable[[Row], object]:
        return lambda row: row.get(key, "")

    return {header: cell(key) for header, key in keys.items()}


def _load(row: Row) -> str:
    key = row["load_key"]
    if isinstance(row[key], list):
        return f"{row['load_factor']:.3g} times {key}"
    return f"{key} = {row[key]:g}"


def _print(
    plan: Outline, rows: list[Row], measures: Sequence[Figure], first: Columns, last: Columns
) -> None:
    def value(row: Row, key: str) -> object:
        return (
            f"{row[key]} - {row['minus']}" if "minus" in row and key == plan.compared else row[key]
        )

    print_table(
        [*plan.axes, *first, *(measure.header for measure in measures), *last],
        (
            [
                *(value(row, key) for key in plan.axes),
                *(cell(row) for cell in first.values()),
                *(with_margin(row[m.key], row[m.key + MARGIN], m.digits) for m in measures),
                *(cell(row) for cell in last.values()),
            ]
            for row in rows
        ),
    )
