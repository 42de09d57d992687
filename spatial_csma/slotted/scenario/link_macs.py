"""Each link's MAC as its agent is told it: [mac], changed by the [[agent]] tables."""

from air_interface.errors import InputError
from air_interface.fields import Setting
from air_interface.slotted.messages import LIST_PARAMS
from air_interface.wording import suggest
from node_agent.agent.references import SANITIZERS, is_c, wire_name
from node_agent.slotted.policies.activation_cost import ACTIVATION_COST
from spatial_csma.scenario.policies import is_file, told_param
from spatial_csma.slotted.scenario.built_in_macs import MACS, ignores, refuse_need_to_know
from spatial_csma.slotted.scenario.schema import AgentSettings, LinkSettings, MacSettings


def macs_of(
    settings: LinkSettings, assigned: dict[int, AgentSettings], links: int
) -> list[dict[str, Setting]]:
    if settings.channel.knowledge == "none":
        if len(assigned) < links:
            refuse_need_to_know(settings.mac, "mac")
        for number, agent in enumerate(settings.agent, 1):
            refuse_need_to_know(agent.over(settings.mac), f"agent[{number}]")
    default = _told(settings, settings.mac, "mac", external=False)
    told = {
        id(agent): _told(settings, agent.over(settings.mac), f"agent[{number}]", agent.external)
        for number, agent in enumerate(settings.agent, 1)
    }
    return [told[id(assigned[link])] if link in assigned else default for link in range(links)]


def policies_of(settings: LinkSettings, assigned: dict[int, AgentSettings], links: int) -> set[str]:
    """Those that some link runs."""
    own = {agent.over(settings.mac).policy for agent in settings.agent}
    return own | {settings.mac.policy} if len(assigned) < links else own


def needs_of(
    settings: LinkSettings, assigned: dict[int, AgentSettings], links: int
) -> dict[int, dict[str, str]]:
    """By link, the features that its agent needs for its MAC, and why."""

    def needs(mac: MacSettings, place: str) -> dict[str, str]:
        why = f"{place}.activation_cost is {mac.activation_cost!r}"
        listed = [key for key, value in mac.params.items() if isinstance(value, list)]
        lists = {LIST_PARAMS: f"the parameter {listed[0]!r} is a list"} if listed else {}
        return lists | ({ACTIVATION_COST: why} if _cost_keys(mac) else {})

    default, own = needs(settings.mac, "mac"), {}
    for number, agent in enumerate(settings.agent, 1):
        place = f"agent[{number}]" if "activation_cost" in agent.model_fields_set else "mac"
        own[id(agent)] = needs(agent.over(settings.mac), place)
    by_link = (own[id(assigned[link])] if link in assigned else default for link in range(links))
    return {link: features for link, features in enumerate(by_link) if features}


def _told(
    settings: LinkSettings, mac: MacSettings, place: str, external: bool
) -> dict[str, Setting]:
    """What an agent is told: the MAC's keys and its params in one flat table."""
    if not (mac.policy in MACS or is_file(mac.policy) or external):
        as_file = mac.policy.replace(":", ".py:") if ":" in mac.policy else "FILE.py:Class"
        hint = suggest(mac.policy, [*MACS, as_file, "FILE.c"])
        raise InputError(f"{place}.policy = {mac.policy!r} is unknown; {hint}")
    told = mac.model_dump(exclude={"params", "activation_cost"}) | _cost_keys(mac)
    told["policy"] = wire_name(mac.policy)
    if settings.firmware.sanitize and is_c(mac.policy) and not external:
        told[SANITIZERS] = True
    params: dict[str, Setting] = {}
    for key, value in mac.params.items():
        if key in told or key == "activation_cost":
            raise InputError(
                f"{place}.params.{key} clashes with {place}.{key}; set that one instead"
            )
        params[key] = told_param(value, f"{place}.params.{key}")
    return told | params


def _cost_keys(mac: MacSettings) -> dict[str, Setting]:
    """As the protocol's feature has them, which a cost of 0 does not need."""
    if not mac.activation_cost or ignores(mac.policy, "activation_cost"):
        return {}
    keys: dict[str, Setting] = {"activation_cost": mac.activation_cost}
    return keys if mac.policy in MACS else keys | {ACTIVATION_COST: True}
