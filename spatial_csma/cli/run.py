"""`spatial-csma run`"""

from typing import Any

import click

from spatial_csma.cli import options
from spatial_csma.cli.process import leave_pandas_unloaded
from spatial_csma.runtimes import RUNTIMES


@click.command()
@options.scenario_options
@click.option(
    "--runtime",
    type=click.Choice(RUNTIMES),
    default="processes",
    help="Where the agents run. All give the same trace.",
)
@click.option("--broker", metavar="URL", help="Use this MQTT broker, not the embedded one.")
@click.option("--run", "run_name", metavar="NAME", help="The name under which devices join.")
@options.client_option
@options.watch_options
@options.baseline_option
@options.out_option
@options.json_option
def run(scenario: str, overrides: dict[str, Any], runtime: str, **how: Any) -> int:
    """Run a scenario and store its results.

    SCENARIO is a TOML file or a built-in name; the default is `paper`.
    """
    from spatial_csma.airs import load_scenario

    loaded = load_scenario(scenario, overrides)
    if not loaded.policy_files:  # a user's policy might hand pyarrow a data frame
        leave_pandas_unloaded()
    from spatial_csma.cli.execution import exit_code, run_and_present

    return exit_code(run_and_present(loaded, runtime, **how))
