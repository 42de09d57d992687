"""`spatial-csma chaos`"""

import contextlib
import json
import shlex
import sys
from typing import TYPE_CHECKING, Any

import click

from air_interface.errors import InputError
from air_interface.wording import counted, one_line, suggest
from spatial_csma.cli import options

if TYPE_CHECKING:
    from spatial_csma.experiments.air import Window
    from spatial_csma.results.findings import Finding
    from spatial_csma.scenario.model import Scenario


@click.command()
@options.scenario_options
@click.option(
    "--runs", type=click.IntRange(min=1), default=100, show_default=True, help="Schedules to try."
)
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
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    runs: int,
    kinds: tuple[str, ...],
    fail_on: tuple[str, ...],
    between: tuple[float, float] | None,
    out: str | None,
    as_json: bool,
) -> int:
    """Try random fault schedules, and shrink one that fails.

    A failure is a broken invariant, an unmet [[expect]], or an exception or a crash in a program.
    The smallest scenario that still fails is written to a folder, and the exit code is 1.
    """
    from spatial_csma.air import Air
    from spatial_csma.cli.execution import backstop_for
    from spatial_csma.experiments.chaos import examine, length_of, search
    from spatial_csma.experiments.shrinking import shrink
    from spatial_csma.progress import show_progress
    from spatial_csma.results.files import refuse_taken
    from spatial_csma.results.findings import describe_finding
    from spatial_csma.signals import ending_on_signals

    refuse_taken(out)
    lockstep = (*assignments, "timing.mode=lockstep")
    loaded = options.scenario_from(scenario, lockstep, slots=slots, seed=seed)
    experiments = Air.of(loaded).experiments
    for kind in set(kinds) - experiments.kinds.keys():
        raise InputError(f"--kind {kind!r} is unknown; {suggest(kind, experiments.kinds)}")
    if fail_on:
        experiments.check_warnings_can_fail(loaded)
    options.print_notes(loaded)
    loaded, window = _prepared(loaded, between)
    with (
        ending_on_signals(),
        backstop_for(loaded),
        contextlib.redirect_stdout(sys.stderr),
        show_progress(runs, "schedules") as update,
    ):
        found = search(loaded, runs, kinds, fail_on, lambda n: update("trying", n), window)
        if found:
            number, failing, finding = found
            update("shrinking", number)
            minimal, finding = shrink(
                failing, finding, lambda tried: examine(tried, fail_on), window
            )

    if not found:
        length = experiments.describe_length(length_of(loaded))
        text = f"No failure in {counted(runs, 'fault schedule')} of {length}."
        click.echo(json.dumps({"runs": runs, "failure": None}) if as_json else text)
        return 0
    failure = _store(minimal, finding, out)
    if as_json:
        click.echo(json.dumps({"runs": number + 1, "failure": failure}, indent=1))
    else:
        click.echo(f"Schedule {number + 1} fails: {one_line(describe_finding(failure))}")
        kept = ", ".join(fault["kind"] for fault in failure["faults"]) or "no fault"
        length = experiments.describe_length(length_of(minimal))
        click.echo(f"It shrinks to {length} with {kept}. To see it again:")
        click.echo(f"  spatial-csma run {shlex.quote(failure['scenario'])} --runtime inproc")
    return 1


def _prepared(
    scenario: "Scenario", between: tuple[float, float] | None
) -> "tuple[Scenario, Window | None]":
    from spatial_csma.air import Air
    from spatial_csma.airs import load_scenario
    from spatial_csma.experiments.chaos import length_of

    experiments = Air.of(scenario).experiments
    keys, window = experiments.prepare_chaos(scenario)
    if between:
        window = experiments.ticks_of(between[0]), experiments.ticks_of(between[1])
        if window[0] >= min(window[1], experiments.ticks_of(length_of(scenario))):
            raise InputError("--between: START must come before END, and before the run's end")
    elif window:
        start, end = (experiments.describe_length(experiments.value_of(x)) for x in window)
        words = f"so that [[expect]] can be met, faults lie between {start} and {end}"
        click.echo(f"note: {words}; --between chooses other times", err=True)
    return load_scenario(scenario, keys) if keys else scenario, window


def _store(minimal: "Scenario", finding: "Finding", out: str | None) -> dict[str, Any]:
    from spatial_csma.air import Air
    from spatial_csma.experiments.chaos import length_of
    from spatial_csma.results.files import claim_folder, writing
    from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario

    folder = claim_folder(out, "chaos", SCENARIO_FILE)
    with writing(folder):
        save_scenario(minimal, folder, defaults=False)
    return finding | {
        "scenario": str(folder / SCENARIO_FILE),
        Air.of(minimal).experiments.times.length: length_of(minimal),
        "faults": minimal.to_dict()["fault"],
    }
