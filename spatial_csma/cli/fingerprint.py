"""`spatial-csma fingerprint`"""

import click

from air_interface.errors import InputError
from spatial_csma.cli import options


@click.command()
@click.argument("source", metavar="FILE.c|SCENARIO")
@options.set_option
def fingerprint(source: str, assignments: tuple[str, ...]) -> None:
    """Print what identifies a MAC in C, for a board's MAC_FINGERPRINT.

    Name the scenario if that has further sources, folders or defines under [firmware].
    """
    from node_agent.agent import policy_files
    from node_agent.agent.references import is_c

    files = [source] if is_c(source) else options.scenario_from(source, assignments).policy_files
    if not (in_c := list(filter(is_c, files))):
        raise InputError(f"{source} has no MAC in C")
    for reference in in_c:
        click.echo(policy_files.fingerprint(reference))
