"""`spatial-csma sweep`"""

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from air_interface.wording import one_line
from spatial_csma.cli import options

if TYPE_CHECKING:
    from spatial_csma.experiments.sweep.plan import Plan


@click.command()
@options.scenario_options
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=VALUES",
    help="A key with a list (a,b,c) or a range (FIRST:LAST:STEP). Repeatable.",
)
@options.seeds_option(default=4)
@click.option("--layouts", type=click.IntRange(min=1), metavar="N", help="Try N random layouts.")
@options.jobs_option
@click.option("--dask", metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
@click.option("--out", metavar="DIR", help="A new folder, or that of the same sweep to resume it.")
@click.option("--traces", is_flag=True, help="Keep each point's run folder, with its trace.")
@options.json_option
def sweep(
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    vary: tuple[str, ...],
    seeds: int,
    layouts: int | None,
    jobs: int | None,
    dask: str | None,
    out: str | None,
    traces: bool,
    as_json: bool,
) -> int:
    """Run every combination of keys, seeds and layouts.

    Each point uses the fastest runtime that is exact for it. The exit code is 1 if any failed.
    """
    from spatial_csma.experiments.sweep.plan import Plan, parse_axes
    from spatial_csma.experiments.sweep.sweeping import PRINTS_FILE, carry_out
    from spatial_csma.signals import ending_on_signals

    with contextlib.redirect_stdout(sys.stderr), ending_on_signals():
        base = options.scenario_from(scenario, assignments, slots=slots, seed=seed)
        options.print_notes(base)
        plan = Plan(base, parse_axes(vary), seeds, layouts)
        for key, reason in plan.idle_axes().items():
            click.echo(f"warning: input: varying {key} has no effect: {reason}", err=True)
        done = carry_out(plan, out, jobs, dask, traces, progress=True)

    folder, rows, means = Path(out or os.path.relpath(done.path)), done.points, done.means
    if as_json:
        click.echo(json.dumps({"path": str(folder), "means": means, "points": rows}, default=str))
    else:
        _print_means(plan, means)
    failed = [row for row in rows if "error" in row or row["violations"]]
    for row in failed[:5]:
        place = ", ".join(f"{key} = {row[key]}" for key in (*plan.axes, "seed"))
        cause = row.get("error", "it broke an invariant")
        click.echo(one_line(f"failed: {place}: {cause}"), err=True)
    if failed:
        click.echo(f"{len(failed)} of {len(rows)} points failed; points.csv has them all", err=True)
    if (folder / PRINTS_FILE).exists():
        click.echo(f"What the policies printed is in {folder / PRINTS_FILE}", err=True)
    click.echo(f"Results: {folder.absolute()}", err=as_json)
    return 1 if failed else 0


def _print_means(plan: "Plan", means: list[dict[str, Any]]) -> None:
    from spatial_csma.terminal import print_table, with_margin

    experiments = plan.base.air.experiments
    shown = [each for each in experiments.measures if each.header and each.key in means[0]]
    print_table(
        [*plan.axes, "Runs", *(measure.header for measure in shown), "Verdict", "Runtime"],
        (
            [
                *(row[key] for key in plan.axes),
                row["runs"],
                *(with_margin(row[m.key], row[f"{m.key}_ci95"], m.digits) for m in shown),
                row["verdict"],
                row["runtime"],
            ]
            for row in means
        ),
    )
    if caveat := experiments.caveat:
        for words in experiments.caveats_in(means):
            click.echo(f"{caveat.scope}: {words}.")
