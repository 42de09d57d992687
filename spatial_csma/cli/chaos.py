"""`spatial-csma chaos`"""

import contextlib
import json
import shlex
import sys
from typing import Any

import click
import msgspec

from air_interface.wording import counted, one_line
from spatial_csma.cli import options


@click.command()
@options.scenario_options
@click.option("--runs", type=click.IntRange(min=1), default=100, help="Schedules to try.")
@click.option("--kind", "kinds", multiple=True, help="Use only this kind of fault. Repeatable.")
@click.option(
    "--fail-on",
    multiple=True,
    type=click.Choice(["starved", "growing-queue"]),
    help="Count this warning as a failure too. Repeatable.",
)
@click.option(
    "--between",
    type=(click.FloatRange(0, 1e9), click.FloatRange(0, 1e9)),
    metavar="START END",
    help="Faults begin and end within these slots or seconds. [default: to suit [[expect]]]",
)
@options.out_option
@options.json_option
def chaos(
    scenario: str, overrides: dict[str, Any], runs: int, out: str | None, as_json: bool, **how: Any
) -> int:
    """Try random fault schedules, and shrink one that fails.

    A failure is a broken invariant, an unmet [[expect]], a failed test script, or an exception or
    a crash in a program. The smallest scenario that still fails is written to a folder, and the
    exit code is 1.
    """
    from spatial_csma.air import Air
    from spatial_csma.airs import load_scenario
    from spatial_csma.cli.execution import kill_switch_for
    from spatial_csma.experiments.chaos import Chaos
    from spatial_csma.progress import show_progress
    from spatial_csma.results.files import claim_folder, refuse_taken, writing
    from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario
    from spatial_csma.signals import ending_on_signals

    refuse_taken(out)
    loaded = load_scenario(scenario, overrides | {"timing.mode": "lockstep"})
    experiments = Air.of(loaded).experiments
    trials = Chaos(loaded, **how)
    options.print_warnings(loaded.warnings, "input: ")
    if trials.window and not how["between"]:
        start, end = (experiments.describe_length(experiments.value_of(x)) for x in trials.window)
        aim = "the test can pass" if getattr(loaded, "judge", None) else "[[expect]] can be met"
        words = f"so that {aim}, faults lie between {start} and {end}"
        click.echo(f"note: {words}; --between chooses other times", err=True)
    with (
        ending_on_signals(),
        kill_switch_for(loaded),
        contextlib.redirect_stdout(sys.stderr),
        show_progress(runs, "schedules") as update,
    ):
        for number in range(runs):
            update("trying", number)
            if found := trials.attempt(number):
                update("shrinking", number)
                minimal, finding = trials.shrink(*found)
                break
    if not found:
        length = experiments.length_of(loaded)
        tried = f"{counted(runs, 'fault schedule')} of {experiments.describe_length(length)}"
        no_failure = json.dumps({"runs": runs, "failure": None})
        click.echo(no_failure if as_json else f"No failure in {tried}.")
        return 0

    folder = claim_folder(out, "chaos", SCENARIO_FILE)
    with writing(folder):
        save_scenario(minimal, folder, defaults=False)
    stored, faults = str(folder / SCENARIO_FILE), minimal.to_dict()["fault"]
    length = experiments.length_of(minimal)
    if as_json:
        shrunk = {"scenario": stored, experiments.times.length: length, "faults": faults}
        failure = msgspec.to_builtins(finding) | shrunk
        click.echo(json.dumps({"runs": number + 1, "failure": failure}, indent=1))
    else:
        kept = ", ".join(fault["kind"] for fault in faults) or "no fault"
        click.echo(f"Schedule {number + 1} fails: {one_line(str(finding))}")
        click.echo(
            f"It shrinks to {experiments.describe_length(length)} with {kept}. To see it again:"
        )
        click.echo(f"  spatial-csma run {shlex.quote(stored)} --runtime inproc")
    return 1
