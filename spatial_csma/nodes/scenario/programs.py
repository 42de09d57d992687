"""What each node runs: [mac] and [routing], changed by the [[node]] tables."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from air_interface.errors import InputError
from air_interface.fields import Setting
from air_interface.wording import suggest
from channel_emulator.nodes.phy import phy_of
from channel_emulator.nodes.world import NodeWorld, Program
from node_agent.agent.policy_files import NODE_HEADER
from node_agent.agent.references import SANITIZERS, is_c, wire_name
from node_agent.nodes.macs import MACS
from node_agent.nodes.plugins import Plugin, settings_problem
from node_agent.nodes.routing import ROUTINGS
from spatial_csma.nodes.scenario.schema import (
    MacSettings,
    NodeSettings,
    RoutingSettings,
    SomeNodes,
)
from spatial_csma.scenario.policies import files_among, is_file, told_param
from spatial_csma.scenario.policy_text import names_in, why_unread

Choice = MacSettings | RoutingSettings
Told = dict[str, Setting]


def told(settings: NodeSettings, own: SomeNodes | None, place: str) -> tuple[Told, Told]:
    """The MAC and the routing, each with its params in one flat table."""
    external, prefix = bool(own and own.external), f"{place}." if own else ""
    mac = _told(settings.mac, own, place if own else "mac", MACS, external)
    routing = _told(settings.routing, own and own.routing, f"{prefix}routing", ROUTINGS, external)
    if built_in := MACS.get(str(mac["policy"])):
        radio = phy_of(settings.radio, settings.channel).transceiver
        if problem := built_in.problem_on(radio, settings.radio.payload_bytes, mac):
            raise InputError(f"{place if own else 'mac'}.params: {problem}")
    if is_c(str(routing["policy"])):
        raise InputError(f"{prefix}routing.policy: a routing is in Python; a MAC in C does its own")
    if is_c(str(mac["policy"])) and not external:
        refuse_python_routing([Program(mac, routing)])
        mac |= {SANITIZERS: True} if settings.firmware.sanitize else {}
    return mac, routing


def refuse_python_routing(in_c: Iterable[Program]) -> None:
    for mac, routing, _ in in_c:
        if routing["policy"] not in ("direct", "static"):
            raise InputError(
                f"{mac['policy']} runs as C, which has the routings direct and static, and "
                f"{routing['policy']!r} is in Python; a MAC in C can choose its own next hops"
            )


def refuse_other_destinations(world: NodeWorld) -> None:
    """For a routing that knows only the way to the sink, and would lose every other packet."""
    flows: Iterable[tuple[int, int | None]] = enumerate(world.destinations)
    if world.arrivals is not None:
        flows = ((origin, to) for _, origin, to in world.arrivals)
    for origin, to in flows:
        name = str(world.programs[origin].routing["policy"])
        if to not in (None, world.sink) and name in ROUTINGS and ROUTINGS[name].only_to_sink:
            mend = "set nodes.sink" if world.sink is None else "send them there"
            raise InputError(
                f"{name} carries packets only to nodes.sink, and {world.named(origin)} has some "
                f"for {world.named(to)}; {mend}, or use the routing static or backpressure"
            )


def policy_files(settings: NodeSettings) -> tuple[str, ...]:
    return files_among(_policies(settings), settings.firmware, NODE_HEADER)


def unread_params(settings: NodeSettings) -> Iterator[str]:
    """Of users' files. A built-in policy refuses a param that it does not have."""
    inherited = {each.__name__: each.defaults for each in (MACS | ROUTINGS).values()}
    choices: dict[str, Choice] = {"mac": settings.mac, "routing": settings.routing}
    for number, table in enumerate(settings.node, 1):
        choices |= {} if table.external or table.firmware else {f"node[{number}]": table}
    for place, choice in choices.items():
        inherits = isinstance(choice, SomeNodes) and "policy" not in choice.model_fields_set
        policy = settings.mac.policy if inherits else choice.policy
        names = names_in(policy, settings.firmware, inherited) if choice.params else None
        if names is not None:
            for param in sorted(choice.params.keys() - {*names, "told"}):
                yield f"{place}.params.{param} has no effect: {why_unread(param, names)}"


def _policies(settings: NodeSettings) -> Iterator[str]:
    yield from (settings.mac.policy, settings.routing.policy)
    for table in settings.node:
        yield from (each.policy for each in (table, table.routing) if each)


def _told(
    usual: Choice,
    own: Choice | None,
    place: str,
    built_in: Mapping[str, type[Plugin]],
    external: bool,
) -> Told:
    policy = own.policy if own and "policy" in own.model_fields_set else usual.policy
    # Params go with their policy.
    inherited = usual.params if policy == usual.policy or policy not in built_in else {}
    params: dict[str, Any] = inherited | (own.params if own else {})
    if not (policy in built_in or is_file(policy) or external):
        hint = suggest(policy, [*built_in, "FILE.py:Class", *["FILE.c"] * (built_in is MACS)])
        if policy.endswith(".cooja") or "ot-cli" in policy:
            hint = "name the file of a stack with nodes.firmware"
        raise InputError(f"{place}.policy = {policy!r} is unknown for nodes; {hint}")
    for key, value in params.items():
        if key == "policy":
            raise InputError(f"{place}.params.policy clashes with {place}.policy; set that instead")
        params[key] = told_param(value, f"{place}.params.{key}")
    if policy in built_in:
        if problem := settings_problem(built_in[policy], params, strict=not external):
            raise InputError(f"{place}.params: {problem}")
        params = dict(built_in[policy].defaults) | params
    return {"policy": wire_name(policy)} | params
