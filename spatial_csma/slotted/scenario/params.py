"""Parameters that no policy reads."""

import difflib
import re

from node_agent.agent.policy_files import files_of
from node_agent.agent.references import names_a_file
from spatial_csma.slotted.scenario.built_in_macs import MACS
from spatial_csma.slotted.scenario.schema import LinkSettings, MacSettings

_QUOTED = re.compile(r"""(?=["']([^"'\n]{1,100})["'])""")
# Python that takes the settings whole, or puts a name together, could read any.
_READS_ANY = re.compile(
    r"""\*\*[\w.]*settings|settings\.(items|keys|values)\(|\bin [\w.]*settings\s*[:\]})]"""
    r"""|settings(\[|\.get\()\s*(?!["'][^"']*["']\s*[\],)])|\w\([\w.]*settings\)"""
)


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
        named = [_names_in(policy) for policy in policies]
        if None in named:
            continue
        names = {name for each in named for name in each or ()}
        for param in (param for param in table.params if param not in names):
            nearest = difflib.get_close_matches(param, sorted(names), n=1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            unread[f"{place}.params.{param}"] = f"no policy reads it{hint}"
    return unread


def _names_in(policy: str) -> set[str] | None:
    """None if it could read any."""
    if policy in MACS:
        return set(MACS[policy].params)
    if not names_a_file(policy):
        return None
    text = "\n".join(file.code.decode(errors="replace") for file in files_of([policy]).values())
    if _READS_ANY.search(text):
        return None
    inherited = (mac.params for name, mac in MACS.items() if name in text.lower())
    return set(_QUOTED.findall(text)).union(*inherited)
