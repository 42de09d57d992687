"""How every launcher starts an agent."""

from collections.abc import Iterable


def agent_arguments(run: str, policy_files: Iterable[str], link: str | None) -> list[str]:
    """What follows `python`. -P keeps the user's own files from shadowing our imports."""
    wanted = [] if link is None else [f"--link={link}"]
    policies = [f"--policy={file}" for file in policy_files]
    return ["-P", "-u", "-m", "node_agent", f"--run={run}", *policies, *wanted]
