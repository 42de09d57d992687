"""`spatial-csma paper`"""

import itertools
import json
import statistics
from typing import Any

import click

from air_interface.errors import InputError, RunError
from spatial_csma.cli import options


@click.command()
@click.option(
    "--slots",
    type=click.IntRange(100, 10**9),
    default=100_000,
    help="Slots for each point of the main figure.",
)
@options.seeds_option(default=8)
@options.jobs_option
@options.out_option
@options.json_option
def paper(slots: int, seeds: int, jobs: int | None, out: str | None, as_json: bool) -> None:
    """Reproduce the paper's figures, and a few that it lacks."""
    from spatial_csma.experiments.workers import open_workers
    from spatial_csma.progress import show_progress
    from spatial_csma.results.files import claim_folder, refuse_taken, replacing
    from spatial_csma.signals import ending_on_signals
    from spatial_csma.slotted import kernel
    from spatial_csma.slotted.air import load_paper
    from spatial_csma.slotted.paper import figures, measurements

    refuse_taken(out)
    if reason := kernel.objection(load_paper({})):
        raise InputError(f"this command uses the kernel, which {reason}")
    done = itertools.count(1)
    with (
        ending_on_signals(),
        open_workers(jobs) as workers,
        show_progress(measurements.steps(slots, seeds), "steps") as update,
    ):
        data = measurements.measure(slots, seeds, workers, lambda phase: update(phase, next(done)))
    folder = claim_folder(out, "paper-figures", "paper.json")
    with replacing(folder / "paper.json") as scratch:
        scratch.write_text(json.dumps(data), encoding="utf-8")
    figures.draw_all(data, folder)

    if as_json:
        click.echo(json.dumps(data))
    else:
        _print_figures(data)
    check = data["mqtt_check"]
    if check["kernel"] != check["processes"]:
        raise RunError(f"the kernel's digest differs from the agents' over MQTT: {check}")
    click.echo(f"{check['slots']} slots over MQTT gave the kernel's digest.", err=as_json)
    click.echo(f"Figures: {folder.absolute()}", err=as_json)


def _print_figures(data: dict[str, Any]) -> None:
    from spatial_csma.terminal import number, print_table, with_margin

    print_table(
        ["Figure", "Curve", "Rate", "Mean queue", "Published"],
        (
            [
                curve["figure"],
                curve["name"],
                curve["rate"],
                with_margin(curve["mean_queue"], curve["ci95"], 2),
                number(curve.get("published")),
            ]
            for curve in data["curves"]
        ),
    )
    gains = [layout["gain"] for layout in data["layouts"]]
    sir, graph = data["capacity"]["sir"], data["capacity"]["conflict_graph"]
    click.echo(
        "\nThe paper gives no layout. Ours was selected for curves close to the published ones."
    )
    click.echo(f"Its capacity is {sir:.4f}, {sir / graph:.2f} times the conflict graph's.")
    click.echo(
        f"Over {len(gains)} unselected layouts that ratio is {min(gains):.2f} to {max(gains):.2f}, "
        f"with a median of {statistics.median(gains):.2f}."
    )
