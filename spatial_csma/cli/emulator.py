"""`spatial-csma emulator`"""

from typing import Any

import click

from spatial_csma.cli import options


@click.command()
@options.scenario_options
@options.meeting_broker_option
@options.run_name_option
@options.client_option
@options.watch_options
@options.baseline_option
@options.out_option
@options.json_option
def emulator(
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    **how: Any,
) -> int:
    """Run the channel emulator alone, for agents started elsewhere."""
    from spatial_csma.cli.execution import exit_code, run_and_present
    from spatial_csma.runtimes import external

    loaded = options.scenario_from(scenario, assignments, slots=slots, seed=seed)
    return exit_code(run_and_present(loaded, "external", runtime=external.run, **how))
