"""The MAC settings that each link's agent gets: [mac], changed by the [[agent]] tables."""

from air_interface.errors import InputError
from air_interface.fields import Setting
from air_interface.slotted.messages import LIST_PARAMS
from air_interface.wording import suggest
from node_agent.agent.references import SANITIZERS, is_c, wire_name
from node_agent.slotted.policies import DESCRIPTIONS
from node_agent.slotted.policies.activation_cost import ACTIVATION_COST
from spatial_csma.scenario.policies import checked_params, is_file
from spatial_csma.slotted.scenario.deployment import LinkDeployment
from spatial_csma.slotted.scenario.schema import MacSettings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, MAX_WEIGHT_DESCRIPTION

MACS = DESCRIPTIONS | {MAX_WEIGHT: MAX_WEIGHT_DESCRIPTION}
NEEDS_NOTHING = next(
    name for name, mac in MACS.items() if not mac.needs and "access" not in mac.keys
)
"""A built-in MAC that needs no knowledge of the site, whatever the keys of [mac] are."""


def reads(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that reads this key of [mac]."""
    return policy in MACS and key in MACS[policy].keys


def ignores(policy: str, key: str) -> bool:
    """Whether this is a built-in MAC that does not read this key. A user's policy may read any."""
    return policy in MACS and key not in MACS[policy].keys


def macs_of(links: LinkDeployment) -> list[dict[str, Setting]]:
    """For each link, its MAC's keys and params in one flat table."""
    settings, flat = links.settings, {}
    for key, mac in settings.macs.items():
        if key != "mac" and MAX_WEIGHT in (settings.mac.policy, mac.policy):
            raise InputError(f"{key}: max-weight decides for all links, so it mixes with nothing")
        if settings.channel.knowledge == "none" and (key != "mac" or "mac" in links.group_keys):
            _refuse_need_to_know(mac, key)
        external = key != "mac" and links.groups[key].external
        if not (mac.policy in MACS or is_file(mac.policy) or external):
            as_file = mac.policy.replace(":", ".py:") if ":" in mac.policy else "FILE.py:Class"
            hint = suggest(mac.policy, [*MACS, as_file, "FILE.c"])
            raise InputError(f"{key}.policy = {mac.policy!r} is unknown; {hint}")
        own = mac.model_dump(exclude={"params", "activation_cost"}) | _cost_keys(mac)
        own["policy"] = wire_name(mac.policy)
        if settings.firmware.sanitize and is_c(mac.policy) and not external:
            own[SANITIZERS] = True
        flat[key] = own | checked_params(mac.params, key, {*own, "activation_cost"})
    return [flat[key] for key in links.group_keys]


def needs_of(links: LinkDeployment) -> dict[int, dict[str, str]]:
    """For each link, the protocol features that its agent needs for its MAC, and why."""
    needs: dict[str, dict[str, str]] = {}
    for key, mac in links.settings.macs.items():
        listed = [name for name, value in mac.params.items() if isinstance(value, list)]
        needs[key] = {LIST_PARAMS: f"the parameter {listed[0]!r} is a list"} if listed else {}
        if _cost_keys(mac):
            is_own = key != "mac" and "activation_cost" in links.groups[key].model_fields_set
            why = f"{key if is_own else 'mac'}.activation_cost is {mac.activation_cost!r}"
            needs[key][ACTIVATION_COST] = why
    return {link: needs[key] for link, key in enumerate(links.group_keys) if needs[key]}


def _cost_keys(mac: MacSettings) -> dict[str, Setting]:
    """The keys of the protocol feature `activation-cost`, which a cost of 0 does not need."""
    if not mac.activation_cost or ignores(mac.policy, "activation_cost"):
        return {}
    keys: dict[str, Setting] = {"activation_cost": mac.activation_cost}
    return keys if mac.policy in MACS else keys | {ACTIVATION_COST: True}


def _refuse_need_to_know(mac: MacSettings, key: str) -> None:
    """A user's policy is refused later, by its radio, when it first asks for knowledge."""
    if mac.policy not in MACS:
        return
    needs, remedy = MACS[mac.policy].needs, f"{NEEDS_NOTHING!r} needs nothing"
    if not needs and reads(mac.policy, "access") and mac.access == "two-hop":
        needs = f"the number of links nearby for {key}.access = 'two-hop'"
        remedy = f"set {key}.access to a probability"
    if needs:
        raise InputError(
            f"{key}.policy = {mac.policy!r} needs {needs}, which channel.knowledge = 'none' "
            f"withholds; {remedy}"
        )
