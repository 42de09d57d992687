"""`spatial-csma bridge`"""

import click

from spatial_csma.cli import options


@click.command()
@click.argument("port")
@click.option(
    "--baud", type=click.IntRange(300, 10**8), default=115_200, show_default=True, metavar="RATE"
)
@options.meeting_broker_option
@options.run_name_option
@options.client_option
@options.link_option
@options.wait_option("How long to wait for the emulator, and up to 30 s for the board.")
def bridge(port: str, baud: int, broker: str, run_name: str, link: str | None, wait: float) -> None:
    """Let a board on a serial port join a run as one link or node.

    PORT is a device such as /dev/ttyACM0, or one of pyserial's URLs. The broker's user name,
    password and CA file come from the same variables as for `agent`.
    """
    from air_interface.broker import Broker
    from node_agent.boards.bridge import run_bridge

    run_bridge(port, baud, Broker.from_url(broker), run_name, link, wait)
