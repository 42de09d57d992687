"""Several agent processes on this host, for an emulator that runs elsewhere."""

import sys
import time
from collections.abc import Sequence

from air_interface.broker import Broker
from air_interface.errors import RunError
from air_interface.topics import Topics
from node_agent.agent.catalogue import Catalogue
from spatial_csma.launch.agent_command import agent_arguments
from spatial_csma.launch.children import Children, wait_for_exit
from spatial_csma.launch.host_limits import check_host
from spatial_csma.signals import catching_signals, ending_on_signals, stopped_by


def run_agents(
    count: int, broker: Broker, run: str, policies: Sequence[str], wait_s: float
) -> None:
    # Bad input is reported once, here, and not by every agent.
    Topics(run)
    with ending_on_signals():
        Catalogue(policies)
    check_host(count)
    command = [sys.executable, *agent_arguments(run, policies, None), f"--wait={wait_s}"]
    caught: list[int] = []
    with catching_signals(caught.append), Children() as children:
        agents = [children.start(command, None, broker.environment()) for _ in range(count)]
        while not caught and any(agent.poll() is None for agent in agents):
            time.sleep(0.1)
        for agent in agents:
            agent.terminate()
        wait_for_exit(agents, seconds=2)
    if caught:
        raise RunError(stopped_by(caught[0]))
    if failed := sum(agent.returncode != 0 for agent in agents):
        raise RunError(f"{failed} of {count} agents failed")
