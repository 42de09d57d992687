"""Warnings about scenarios of links that are valid, but probably not what was meant."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from air_interface.joining import Setting
from air_interface.wording import counted, quoted
from channel_emulator.geometry import Indices
from channel_emulator.slotted.knowledge import Knowledge
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.scenario.advice import MEASURED, Rule, idle_keys_by, shared_advice, unread_params
from spatial_csma.scenario.schema import RANDOM_WAYPOINT, numbered
from spatial_csma.slotted.scenario.macs import MACS, ignores, reads
from spatial_csma.slotted.scenario.schema import LinkSettings, MacSettings

MANY_RIVALS = 8
# A few links with many rivals occur by chance in any large random layout.
_SMALLEST_CROWD = MANY_RIVALS + 1
_NEEDS = {
    "layout.density layout.seed": "layout.links or layout.side",
    "layout.coincident": "layout.file",
    "channel.measured_at_dbm": "channel.measurements",
    "channel.knowledge_delay_slots": "layout.mobility or channel.follow_time",
    "channel.control_threshold_db radio.busy_dbm": "channel.control = 'faded'",
    "radio.mini_slot_us radio.header_us radio.ack_us radio.guard_us": "radio.bit_rate",
    "radio.control_header_us radio.sending_mw radio.listening_mw": "radio.bit_rate",
    "traffic.burst_length": "traffic.model = 'bursty'",
}
_OTHER_MAC_KEYS = {"policy", "params", "activation_cost"}


def idle_keys(settings: LinkSettings) -> dict[str, str]:
    """The keys that have no effect in this scenario, each with the reason."""
    channel, radio, traffic = settings.channel, settings.radio, settings.traffic
    rates = "traffic.rate traffic.packets_per_s"
    # On a measured site, the frequency sets only the unit of the distances that agents are told.
    uses_distances = any(mac.policy not in MACS for mac in (settings.mac, *settings.agent))
    uses_distances |= any(getattr(fault, "position", None) for fault in settings.fault)
    has_airtime = radio and radio.bit_rate and settings.timing.mode != "realtime"
    rules: list[Rule] = [
        (channel.measurements, "channel.link_distance channel.shadowing_db", MEASURED),
        (channel.measurements and not uses_distances, "radio.frequency_mhz", MEASURED),
        (channel.fading == "none", "channel.coherence_slots", "there is no fading"),
        (has_airtime, "timing.slot_ms", "a slot's length follows from radio.bit_rate"),
        (radio, "channel.snr_db", "radio.noise_dbm sets the noise"),
        (radio, "channel.close_in_radius", "radio.neighbour_dbm decides who is a neighbour"),
        (traffic.packets_per_s is not None, "traffic.rate", "traffic.packets_per_s is set"),
        (traffic.kept_queue, rates, "the traffic is saturated"),
        (traffic.file, f"traffic.model {rates}", "traffic.file lists the arrivals"),
    ]
    return idle_keys_by(settings, _NEEDS, rules) | _idle_mac_keys(settings)


def _idle_mac_keys(settings: LinkSettings) -> dict[str, str]:
    mac, macs, agents = settings.mac, settings.macs, numbered("agent", settings.agent)
    keys = [] if agents else sorted(MacSettings.model_fields.keys() - _OTHER_MAC_KEYS)
    heirs = [key for key in agents if "activation_cost" not in agents[key].model_fields_set]
    if all(ignores(macs[key].policy, "activation_cost") for key in heirs):
        keys.append("activation_cost")
    reason = f"the policy {mac.policy} does not use it"
    idle = {f"mac.{key}": reason for key in keys if ignores(mac.policy, key)}
    built_in = {name: each.params for name, each in MACS.items()}
    for key, table in {"mac": mac, **agents}.items():
        readers = list(macs) if key == "mac" else [key]  # every [[agent]] inherits mac.params
        if not any(agents[reader].external for reader in readers if reader != "mac"):
            policies = {macs[reader].policy for reader in readers}
            idle |= unread_params(key, table.params, policies, settings.firmware, built_in)
    return idle


def advice(settings: LinkSettings, world: LinkWorld, files: Sequence[str]) -> Iterator[str]:
    yield from shared_advice(settings, idle_keys(settings), files)
    if settings.warm_up is not None and settings.warm_up >= settings.slots:
        yield f"warm_up has no effect: the run has only {settings.slots:,} slots"
    for key, agent in numbered("agent", settings.agent).items():
        policy = agent.over(settings.mac).policy
        if agent.activation_cost and ignores(policy, "activation_cost"):
            yield f"{key}.activation_cost has no effect: the policy {policy} does not use it"
    for key, fault in numbered("fault", world.faults).items():
        if fault.needs_knowledge and not world.tells:
            yield f"{key} has no effect: {fault.kind} needs agents that have knowledge"
    yield from _crowd_warnings(world)
    yield from _shared_node_warnings(world)
    if not world.radio:
        remedy = "give the layout and the channel's two lengths in one unit"
        if settings.layout.mobility not in (None, RANDOM_WAYPOINT):
            remedy += ", or for metres set radio.preset and channel.link_distance"
        yield from (f"{warning}; {remedy}" for warning in _length_warnings(world))
    elif world.site.is_static and _lacks_neighbours(world):
        level = f"radio.neighbour_dbm = {world.radio.neighbour_dbm:g}"
        yield f"no link reaches another at {level}, so none coordinates with another"


def _lacks_neighbours(world: LinkWorld) -> bool:
    needs_them = world.links > 1 and (world.tells or world.channel.control == "ideal")
    return needs_them and not any(world.site.neighbourhood.of)


def _length_warnings(world: LinkWorld) -> Iterator[str]:
    channel, has_receivers = world.channel, world.layout.receivers is not None
    radius = f"channel.close_in_radius = {channel.close_in_radius:g}"
    assert world.layout.positions is not None
    span = float(np.linalg.norm(np.ptp(world.layout.positions, axis=0)))
    if _lacks_neighbours(world):
        yield f"no link has a neighbour within {radius}"
    # The slack is for decimal coordinates, which are inexact in binary.
    lengths, limit = world.site.lengths, channel.close_in_radius * (1 + 1e-9)
    if world.tells and (too_long := (lengths > limit).sum()):
        link = f"link {quoted(world.ids[lengths.argmax()])}" if has_receivers else "a link"
        more = f" (the longest of {too_long:,})" if has_receivers and too_long > 1 else ""
        longest = f"{link} is {lengths.max():g} long{more}"
        yield f"{longest}, and agents ignore interferers beyond {radius}"
    if world.links > 1 and not has_receivers and span < channel.link_distance / 2:
        length = f"channel.link_distance is {channel.link_distance:g}"
        yield f"the whole layout spans {span:.2g}, and {length}"


def lacks_cost(mac: Mapping[str, Setting]) -> bool:
    return reads(str(mac["policy"]), "activation_cost") and not mac.get("activation_cost")


def cost_remedy(mac: Mapping[str, Setting]) -> str:
    weight = "" if mac["weight"] == "log1p" else " and mac.weight = 'log1p'"
    return f"set mac.activation_cost = 'auto'{weight}"


def _crowd_warnings(world: LinkWorld) -> Iterator[str]:
    """In a crowd, the paper's Spatial CSMA needs enormous queues."""
    if not world.tells:
        return
    near = world.site.neighbourhood.of
    suspects = [
        link
        for link, mac in enumerate(world.macs)
        if len(near[link]) >= MANY_RIVALS and lacks_cost(mac) and world.rates[link] > 0
    ]
    if len(suspects) < _SMALLEST_CROWD:
        return
    rivals = _rivals(world)
    crowd = [link for link in suspects if rivals[link] >= MANY_RIVALS]
    if len(crowd) >= _SMALLEST_CROWD:
        yield (
            f"{counted(len(crowd), 'link')} are in a crowd, each drowned out by {MANY_RIVALS} or "
            "more others, where the paper's Spatial CSMA needs enormous queues; "
            + cost_remedy(world.macs[crowd[0]])
        )


def _rivals(world: LinkWorld) -> Indices:
    """For each link, count the neighbours that drown it out and that it drowns out, as agents
    know them. A neighbour drowns a link out if it alone halves its success probability."""
    known, channel = Knowledge(world.site, world.channel, None), world.channel
    links, others = known.near.edges
    distances = np.fromiter(chain.from_iterable(known.distances), np.float64, len(links))
    lengths = np.array([length for length, _ in known.own])
    with np.errstate(over="ignore"):
        harm = channel.sir_threshold * (lengths[links] / distances) ** channel.path_loss_exponent
    drowned, drowning = links[harm > 1], others[harm > 1]
    mutual = np.isin(drowned * world.links + drowning, drowning * world.links + drowned)
    return np.bincount(drowned[mutual], minlength=world.links)


def _shared_node_warnings(world: LinkWorld) -> Iterator[str]:
    """A receiver with several peers looks like a relay or a hub, which this air does not model."""
    if (shared := world.site.shared) is None:
        return
    peers: defaultdict[int, dict[int, int]] = defaultdict(dict)
    hearers = shared.hearers.tolist()
    for link, (sender, hearer) in enumerate(zip(shared.senders.tolist(), hearers, strict=True)):
        peers[sender].setdefault(hearer, link)
        peers[hearer].setdefault(sender, link)
    if hub := next((peers[node] for node in hearers if len(peers[node]) > 1), None):
        one, other, *_ = (quoted(world.ids[link]) for link in hub.values())
        yield (
            f"links {one} and {other} share a node, but form no network: a relay forwards nothing, "
            "so the figures count single hops, and such links always hear each other's control "
            "frames, so they have no hidden terminals"
        )
