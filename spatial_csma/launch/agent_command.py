"""How every launcher starts an agent."""

from collections.abc import Iterable

from air_interface.broker import Broker
from air_interface.topics import LINK_VARIABLE, RUN_VARIABLE


def agent_arguments(run: str, policy_files: Iterable[str], link: str | None) -> list[str]:
    """What follows `python`. -P keeps the user's own files from shadowing our imports."""
    wanted = [] if link is None else [f"--link={link}"]
    policies = [f"--policy={file}" for file in policy_files]
    return ["-P", "-u", "-m", "node_agent", f"--run={run}", *policies, *wanted]


def agent_environment(broker: Broker, run: str, link: str) -> dict[str, str]:
    """All that an agent in any language is told where it is started."""
    return broker.environment() | {RUN_VARIABLE: run, LINK_VARIABLE: link}
