"""`spatial-csma run`"""

from typing import Any

import click

from spatial_csma.cli import options
from spatial_csma.cli.process import leave_pandas_unloaded
from spatial_csma.runtimes import RUNTIMES


@click.command()
@options.scenario_options
@click.argument("more", nargs=-1)
@click.option(
    "--runtime",
    type=click.Choice(RUNTIMES),
    help="Where the agents run. All give the same trace. "
    "[default: processes, or inproc for a Cooja test]",
)
@click.option("--broker", metavar="URL", help="Use this MQTT broker, not the embedded one.")
@click.option("--run", "run_name", metavar="NAME", help="The name under which devices join.")
@options.client_option
@options.watch_options
@options.baseline_option
@options.out_option
@click.option("--junit", metavar="FILE", help="Run as a suite, and write JUnit XML to this file.")
@options.json_option
def run(
    scenario: str,
    more: tuple[str, ...],
    overrides: dict[str, Any],
    runtime: str | None,
    junit: str | None,
    **how: Any,
) -> int:
    """Run a scenario and store its results.

    SCENARIO is a TOML file, a Cooja test (.csc) or a built-in name; the default is `paper`.
    With MORE files, all run as a suite, with a line for each.
    """
    if more or junit:
        from spatial_csma.cli.suite import run_suite

        return run_suite([scenario, *more], overrides, junit, runtime=runtime, **how)
    from spatial_csma.airs import load_scenario

    loaded = load_scenario(scenario, overrides)
    if not loaded.policy_files:  # a user's policy might hand pyarrow a data frame
        leave_pandas_unloaded()
    from spatial_csma.api import default_runtime
    from spatial_csma.cli.execution import exit_code, run_and_present

    runtime = runtime or default_runtime(loaded, how["broker"])
    return exit_code(run_and_present(loaded, runtime, **how))
