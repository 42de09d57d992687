"""How every launcher starts an agent, and a group of them for an emulator that runs elsewhere."""

import sys
import time
from collections.abc import Iterable, Sequence

from air_interface.broker import Broker
from air_interface.errors import RunError
from air_interface.topics import LINK_VARIABLE, RUN_VARIABLE, Topics
from node_agent.catalogue import Catalogue
from spatial_csma.launch.children import Children, wait_for_exit
from spatial_csma.launch.host_limits import check_host
from spatial_csma.signals import catching_signals, ending_on_signals, stopped_by


def agent_arguments(run: str, policy_files: Iterable[str], link: str | None) -> list[str]:
    """The arguments of `python`. -P keeps the user's own files from shadowing our imports."""
    wanted = [] if link is None else [f"--link={link}"]
    policies = [f"--policy={file}" for file in policy_files]
    return ["-P", "-u", "-m", "node_agent", f"--run={run}", *policies, *wanted]


def agent_environment(broker: Broker, run: str, link: str) -> dict[str, str]:
    """The variables that tell an agent, in any language, its broker, run and member."""
    return broker.environment() | {RUN_VARIABLE: run, LINK_VARIABLE: link}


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
