"""`spatial-csma conform`"""

import contextlib
import json
import shutil
import sys
from typing import Any

import click

from air_interface.errors import InputError
from air_interface.wording import one_line, quoted
from spatial_csma.cli import options


@click.command(context_settings={"allow_interspersed_args": False})
@click.option("--scenario", default="paper", help="Its policy is the reference.")
@click.option(
    "--slots",
    type=click.IntRange(min=50),
    default=500,
    metavar="N",
    help="The length of each comparison. For a node, in events.",
)
@options.seed_option
@options.set_option
@click.option(
    "--timeout",
    type=click.FloatRange(min=2),
    default=10,
    metavar="SECONDS",
    help="How long the agent may take over any one step.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(1e-9, 0.1),
    default=1e-9,
    metavar="X",
    help="How far numbers may be off: about 1e-5 for floats, 1e-3 for 16 bits of fraction.",
)
@options.json_option
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
def conform(
    scenario: str, slots: int, as_json: bool, command: tuple[str, ...], **given: Any
) -> int:
    """Test an agent, in any language, against the protocol.

    COMMAND is started once for each check. It finds the broker, the run and its id in the
    SPATIAL_CSMA_ environment variables. It is tested as a node if the scenario has nodes.
    """
    from spatial_csma.conformance.suite import run_checks
    from spatial_csma.signals import ending_on_signals

    if shutil.which(command[0]) is None:
        raise InputError(f"{quoted(command[0])} is not found, or is not executable")
    verdicts, out = [], sys.stdout
    with ending_on_signals(), contextlib.redirect_stdout(sys.stderr):
        from spatial_csma.airs import load_settings

        overrides = options.take_overrides(given)
        air, *_ = load_settings(scenario, overrides)
        checklist = air.checklist(scenario, overrides, slots)
        checks = run_checks(checklist, command, given["timeout"], given["tolerance"])
        with contextlib.closing(checks):
            for verdict in checks:
                verdicts.append(verdict)
                lines = [f"{'ok  ' if verdict.passed else 'FAIL'}  {verdict.check}"]
                if not verdict.checked:
                    lines = [f"--    {verdict.check}: not checked"]
                lines += [f"        {one_line(line)}" for line in verdict.details]
                click.echo("\n".join(lines), file=sys.stderr if as_json else out)
    failed = sum(not verdict.passed for verdict in verdicts)
    report = {"passed": not failed, "checks": [verdict._asdict() for verdict in verdicts]}
    unchecked = sum(not verdict.checked for verdict in verdicts)
    totals = f"{len(verdicts) - failed - unchecked} passed, {failed} failed"
    totals += f", {unchecked} not checked" if unchecked else ""
    click.echo(json.dumps(report) if as_json else totals)
    return 1 if failed else 0
