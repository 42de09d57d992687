"""The users' files that a scenario names as policies."""

from pathlib import Path

from node_agent.agent.policy_files import files_of
from node_agent.agent.references import names_a_file
from spatial_csma.slotted.scenario.schema import LinkSettings


def policy_files(settings: LinkSettings) -> tuple[str, ...]:
    policies = (mac.policy for mac in (settings.mac, *settings.agent))
    references = tuple(dict.fromkeys(policy for policy in policies if is_file(policy)))
    files_of(references)  # each can be read, and no two have one name
    return references


def is_file(policy: str) -> bool:
    """Loading has made the path of each file absolute."""
    return names_a_file(policy) and Path(policy).is_absolute()
