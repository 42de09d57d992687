"""Parameters that no policy reads."""

from spatial_csma.scenario.policy_text import names_in, why_unread
from spatial_csma.slotted.scenario.built_in_macs import MACS
from spatial_csma.slotted.scenario.schema import LinkSettings, MacSettings


def unread_params(settings: LinkSettings) -> dict[str, str]:
    """By key, each with the reason. It goes by the policies' text, so it is known before a run."""
    agents = {f"agent[{number}]": agent for number, agent in enumerate(settings.agent, 1)}
    macs = {place: agent.over(settings.mac) for place, agent in agents.items()}
    tables: dict[str, MacSettings] = {"mac": settings.mac, **agents}
    unread = {}
    for place, table in tables.items():
        readers = list(agents) if place == "mac" else [place]
        if not table.params or any(agents[reader].external for reader in readers):
            continue
        policies = {macs[reader].policy for reader in readers} | {macs.get(place, table).policy}
        named = [_names_in(policy, settings) for policy in policies]
        if None in named:
            continue
        names = {name for each in named for name in each or ()}
        for param in (param for param in table.params if param not in names):
            unread[f"{place}.params.{param}"] = why_unread(param, names)
    return unread


def _names_in(policy: str, settings: LinkSettings) -> set[str] | None:
    """None if it could read any."""
    if policy in MACS:
        return set(MACS[policy].params)
    return names_in(policy, settings.firmware, {name: mac.params for name, mac in MACS.items()})
