"""`spatial-csma agent`"""

import click

from spatial_csma.cli import options


@click.command()
@options.meeting_broker_option
@options.run_name_option
@options.client_option
@click.option(
    "--count",
    type=click.IntRange(1, 10_000),
    default=1,
    metavar="K",
    help="Start K agents, each a process of its own.",
)
@options.link_option
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="FILE.py:Class|FILE.c",
    help="A policy that this agent may run, besides the built-in ones. Repeatable.",
)
@options.wait_option("How long to wait for the emulator.")
def agent(
    broker: str, run_name: str, count: int, link: str | None, policies: tuple[str, ...], wait: float
) -> None:
    """Run agents, for an emulator started elsewhere.

    The user name, password and CA file come from SPATIAL_CSMA_USERNAME, SPATIAL_CSMA_PASSWORD
    (or SPATIAL_CSMA_PASSWORD_FILE) and SPATIAL_CSMA_CA_FILE.
    """
    from air_interface.broker import Broker

    if count == 1:
        from node_agent.agent.service import run_agent

        run_agent(Broker.from_url(broker), run_name, policies, link, wait)
    elif link is not None:
        raise click.UsageError("--link and --node name one agent's place, so not with --count")
    else:
        from spatial_csma.launch.agent_group import run_agents

        run_agents(count, Broker.from_url(broker), run_name, policies, wait)
