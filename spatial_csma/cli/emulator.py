"""`spatial-csma emulator`"""

from typing import Any

import click

from spatial_csma.cli import options
from spatial_csma.cli.run import execute_with_progress, present


@click.command()
@options.scenario_options
@options.meeting_broker_option
@options.run_name_option
@options.probe_options
@options.baseline_option
@options.out_option
@options.json_option
def emulator(
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    as_json: bool,
    **how: Any,
) -> int:
    """Run the channel emulator alone, for agents started elsewhere."""
    from spatial_csma.runtimes import external

    loaded = options.scenario_from(scenario, assignments, slots=slots, seed=seed)
    return present(execute_with_progress(loaded, "external", runtime=external.run, **how), as_json)
