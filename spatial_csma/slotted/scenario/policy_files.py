"""The users' files that a scenario names as policies."""

from spatial_csma.scenario.policies import files_among
from spatial_csma.slotted.scenario.schema import LinkSettings


def policy_files(settings: LinkSettings) -> tuple[str, ...]:
    return files_among(mac.policy for mac in (settings.mac, *settings.agent))
