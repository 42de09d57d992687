"""`spatial-csma run`"""

import contextlib
import json
import sys
from typing import TYPE_CHECKING, Any

import click

from spatial_csma.cli import options
from spatial_csma.runtimes import RUNTIMES

if TYPE_CHECKING:
    from spatial_csma.results.result import Result
    from spatial_csma.scenario.model import Scenario


@click.command()
@options.scenario_options
@click.option(
    "--runtime",
    type=click.Choice(RUNTIMES),
    default="processes",
    show_default=True,
    help="Where the agents run. All give the same trace.",
)
@click.option("--broker", metavar="URL", help="Use this MQTT broker, not the embedded one.")
@click.option("--run", "run_name", metavar="NAME", help="The name under which devices join.")
@options.probe_options
@options.baseline_option
@options.out_option
@options.json_option
def run(
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    runtime: str,
    as_json: bool,
    **how: Any,
) -> int:
    """Run a scenario and store its results.

    SCENARIO is a TOML file or a built-in name; the default is `paper`.
    """
    loaded = options.scenario_from(scenario, assignments, slots=slots, seed=seed)
    result = execute_with_progress(loaded, runtime, **how)
    return present(result, as_json)


def execute_with_progress(
    scenario: "Scenario",
    runtime_name: str,
    baseline: bool = False,
    *,
    log_links: tuple[str, ...],
    log_slots: tuple[int, ...],
    pcap: bool,
    **arguments: Any,
) -> "Result":
    from spatial_csma.debugging.probes import Probes
    from spatial_csma.experiments.baseline import add_baseline
    from spatial_csma.running import execute

    with contextlib.redirect_stdout(sys.stderr):  # a policy's prints must not spoil --json
        result = execute(
            scenario,
            runtime_name,
            probes=Probes(log_links, log_slots, pcap),
            progress=True,
            **arguments,
        )
        if baseline and result.summary["status"] == "complete":
            add_baseline(result, progress=True)
    return result


def present(result: "Result", as_json: bool) -> int:
    """Print the summary, and give the exit code."""
    from spatial_csma.cli.summary_text import print_findings, print_summary
    from spatial_csma.running import raise_if_incomplete

    if as_json:
        click.echo(json.dumps(result.summary, indent=1))
    else:
        print_summary(result.summary)
    print_findings(result.summary)
    raise_if_incomplete(result)
    click.echo(f"Results: {result.path}", err=as_json)
    return 1 if result.summary["violations"] else 0
