"""`spatial-csma agent`"""

import click

from spatial_csma.cli import options


@click.command()
@options.meeting_broker_option
@options.run_name_option
@click.option("--link", metavar="ID", help="The link to take. [default: any free one]")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="FILE.py:Class",
    help="A policy that this agent may run, besides the built-in ones. Repeatable.",
)
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the emulator.",
)
def agent(
    broker: str, run_name: str, link: str | None, policies: tuple[str, ...], wait: float
) -> None:
    """Run one link's agent, for an emulator started elsewhere."""
    from air_interface.broker import Broker
    from node_agent.service import run_agent

    run_agent(Broker.from_url(broker), run_name, policies, link, wait)
