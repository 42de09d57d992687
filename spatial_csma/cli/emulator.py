"""`spatial-csma emulator`"""

import click

from spatial_csma.cli import options
from spatial_csma.cli.run import execute_with_progress, present


@click.command()
@options.scenario_options
@options.meeting_broker_option
@options.run_name_option
@options.baseline_option
@options.out_option
@options.json_option
def emulator(
    scenario: str,
    slots: int | None,
    seed: int | None,
    assignments: tuple[str, ...],
    broker: str,
    run_name: str,
    baseline: bool,
    out: str | None,
    as_json: bool,
) -> int:
    """Run the channel emulator alone, for agents started elsewhere."""
    from spatial_csma.runtimes.external import external_runtime

    loaded = options.scenario_from(scenario, assignments, slots=slots, seed=seed)
    runtime = external_runtime(run_name)
    result = execute_with_progress(
        loaded, "external", baseline, runtime=runtime, out=out, broker=broker
    )
    return present(result, as_json)
