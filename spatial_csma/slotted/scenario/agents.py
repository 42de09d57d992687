"""Who runs each link, and with which policy: [mac], changed by the [[agent]] tables."""

from pathlib import Path

from air_interface.errors import InputError
from air_interface.fields import Setting
from air_interface.slotted.messages import ACTIVATION_COST, LIST_PARAMS
from air_interface.wording import quoted, suggest
from channel_emulator.geometry import Layout
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import SANITIZERS, is_c, names_a_file, wire_name
from node_agent.slotted.policies import BUILT_IN
from spatial_csma.slotted.scenario.schema import AgentSettings, LinkSettings, MacSettings
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT

_NEEDS = {
    "spatial-csma": "its neighbours' distances, discovery and asks",
    "q-csma": "neighbour discovery",
    "greedy": "its neighbours' distances",
    MAX_WEIGHT: "every queue and every gain",
}


def link_numbers(links: list[str | int] | None, layout: Layout, place: str) -> list[int]:
    for link in map(str, links or ()):
        if link not in layout.numbers:
            hint = suggest(link, layout.ids)
            raise InputError(f"{place}.links: the layout has no link {quoted(link)}; {hint}")
    return [layout.numbers[str(link)] for link in links or ()]


def assign_agents(settings: LinkSettings, layout: Layout) -> dict[int, AgentSettings]:
    assigned: dict[int, AgentSettings] = {}
    for number, agent in enumerate(settings.agent, 1):
        place = f"agent[{number}]"
        if agent.command and agent.device:
            raise InputError(f"{place} has both a command and device = true; keep one")
        if MAX_WEIGHT in (settings.mac.policy, agent.policy):
            raise InputError(f"{place}: max-weight decides for all links, so it mixes with nothing")
        for link in link_numbers(agent.links, layout, place):
            if assigned.setdefault(link, agent) is not agent:
                raise InputError(
                    f"{place}: link {quoted(layout.ids[link])} is in an earlier [[agent]] too"
                )
    return assigned


def macs_of(
    settings: LinkSettings, assigned: dict[int, AgentSettings], links: int
) -> list[dict[str, Setting]]:
    if settings.channel.knowledge == "none":
        _refuse_need_to_know(settings, everyone_assigned=len(assigned) == links)
    default = _told(settings, settings.mac, "mac", external=False)
    told = {
        id(agent): _told(settings, agent.over(settings.mac), f"agent[{number}]", agent.external)
        for number, agent in enumerate(settings.agent, 1)
    }
    return [told[id(assigned[link])] if link in assigned else default for link in range(links)]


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


def ignores_cost(policy: str) -> bool:
    return policy != "spatial-csma" and policy in (*BUILT_IN, MAX_WEIGHT)


def policy_files(settings: LinkSettings) -> tuple[str, ...]:
    policies = (mac.policy for mac in (settings.mac, *settings.agent))
    references = tuple(dict.fromkeys(policy for policy in policies if _is_file(policy)))
    files_of(references)  # each can be read, and no two have one name
    return references


def _is_file(policy: str) -> bool:
    """Loading has made the path of each file absolute."""
    return names_a_file(policy) and Path(policy).is_absolute()


def _refuse_need_to_know(settings: LinkSettings, everyone_assigned: bool) -> None:
    """A user's policy is refused by its radio, when it first reaches for something."""
    macs = {f"agent[{n}]": agent.over(settings.mac) for n, agent in enumerate(settings.agent, 1)}
    for place, mac in (macs if everyone_assigned else {"mac": settings.mac} | macs).items():
        needs, way_on = _NEEDS.get(mac.policy), "'sensing' needs nothing"
        if mac.policy == "aloha" and mac.access == "two-hop":
            needs = f"the number of links nearby for {place}.access = 'two-hop'"
            way_on = f"set {place}.access to a probability"
        if needs:
            raise InputError(
                f"{place}.policy = {mac.policy!r} needs {needs}, which channel.knowledge = 'none' "
                f"withholds; {way_on}"
            )


def _told(
    settings: LinkSettings, mac: MacSettings, place: str, external: bool
) -> dict[str, Setting]:
    """What an agent is told: the MAC's keys and its params in one flat table."""
    known = [*BUILT_IN, MAX_WEIGHT]
    if not (mac.policy in known or _is_file(mac.policy) or external):
        as_file = mac.policy.replace(":", ".py:") if ":" in mac.policy else "FILE.py:Class"
        hint = suggest(mac.policy, [*known, as_file, "FILE.c"])
        raise InputError(f"{place}.policy = {mac.policy!r} is unknown; {hint}")
    told = mac.model_dump(exclude={"params", "activation_cost"}) | _cost_keys(mac)
    told["policy"] = wire_name(mac.policy)
    if settings.firmware.sanitize and is_c(mac.policy) and not external:
        told[SANITIZERS] = True
    for key, value in mac.params.items():
        if key in told:
            raise InputError(
                f"{place}.params.{key} clashes with {place}.{key}; set that one instead"
            )
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, int) and not -(2**63) <= each < 2**63:
                raise InputError(f"{place}.params.{key} = {each}: must fit in 64 bits")
    # Tuples, or under `inproc` one link could change another's.
    params = {key: tuple(v) if isinstance(v, list) else v for key, v in mac.params.items()}
    if mac.policy == "spatial-csma" and not external:
        params.pop("activation_cost", None)  # it is meant for another link's policy
    return told | params


def _cost_keys(mac: MacSettings) -> dict[str, Setting]:
    """None at the default, where the name stays free for a param, as it was in version 0.1.0."""
    if not mac.activation_cost or ignores_cost(mac.policy):
        return {}
    keys: dict[str, Setting] = {"activation_cost": mac.activation_cost}
    # The mark tells a user's policy that this is no param.
    return keys if mac.policy == "spatial-csma" else keys | {ACTIVATION_COST: True}
