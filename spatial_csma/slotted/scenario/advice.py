"""Scenarios that are valid, but probably not what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from air_interface.wording import quoted
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.scenario.policies import idle_build_keys
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.scenario.unrepeatable import unrepeatable_notes
from spatial_csma.slotted.scenario.built_in_macs import MACS, ignores
from spatial_csma.slotted.scenario.crowds import crowd_notes
from spatial_csma.slotted.scenario.params import unread_params
from spatial_csma.slotted.scenario.radio_presets import preset_figures
from spatial_csma.slotted.scenario.schema import LinkSettings, MacSettings
from spatial_csma.slotted.scenario.shared_nodes import shared_node_notes

_MOST_LINKS_NAMED = 5
_NEEDS_FADED = "it needs channel.control = 'faded'"
_MEASURED = "the gains are measured"
_OTHER_MAC_KEYS = {"policy", "params", "activation_cost"}


def idle_keys(settings: LinkSettings) -> dict[str, str]:
    """Keys that change nothing in this scenario, each with the reason."""
    layout, channel = settings.layout, settings.channel
    idle: dict[str, str] = {}
    if not (layout.links or layout.side):
        idle |= dict.fromkeys(
            ["layout.density", "layout.seed"], "it needs layout.links or layout.side"
        )
    if not layout.file:
        idle["layout.coincident"] = "it needs layout.file"
    idle |= _idle_site_keys(settings)
    for key, fading in (("rician_k", "rician"), ("nakagami_m", "nakagami")):
        if channel.fading != fading:
            idle[f"channel.{key}"] = f"it needs channel.fading = {fading!r}"
    if settings.traffic.model != "bursty":
        idle["traffic.burst_length"] = "it needs traffic.model = 'bursty'"
    rates = ["traffic.rate", "traffic.packets_per_s"]
    if settings.traffic.file:
        idle |= dict.fromkeys(["traffic.model", *rates], "traffic.file lists the arrivals")
    elif settings.traffic.kept_queue:
        idle |= dict.fromkeys(rates, "the traffic is saturated")
    elif settings.traffic.packets_per_s is not None:
        idle["traffic.rate"] = "traffic.packets_per_s is set"
    return idle | _idle_mac_keys(settings) | unread_params(settings)


def _idle_mac_keys(settings: LinkSettings) -> dict[str, str]:
    mac = settings.mac
    keys = [] if settings.agent else sorted(MacSettings.model_fields.keys() - _OTHER_MAC_KEYS)
    heirs = [agent for agent in settings.agent if "activation_cost" not in agent.model_fields_set]
    if all(ignores(agent.over(mac).policy, "activation_cost") for agent in heirs):
        keys.append("activation_cost")
    reason = f"the policy {mac.policy} does not use it"
    return {f"mac.{key}": reason for key in keys if ignores(mac.policy, key)}


def _idle_site_keys(settings: LinkSettings) -> dict[str, str]:
    layout, channel, radio = settings.layout, settings.channel, settings.radio
    # On a measured site, the frequency sets only the unit of the distances that agents are told.
    reads_distances = any(mac.policy not in MACS for mac in (settings.mac, *settings.agent))
    placed_jammer = any(isinstance(fault, Jammer) and fault.position for fault in settings.fault)
    rules = [
        (
            layout.mobility != RANDOM_WAYPOINT,
            "layout.speed layout.pause_s",
            f"it needs layout.mobility = {RANDOM_WAYPOINT!r}",
        ),
        (
            not channel.measurements,
            "channel.measured_at_dbm channel.follow_time",
            "it needs channel.measurements",
        ),
        (channel.measurements, "channel.link_distance channel.shadowing_db", _MEASURED),
        (
            channel.measurements and not (reads_distances or placed_jammer),
            "radio.frequency_mhz",
            _MEASURED,
        ),
        (
            not (layout.mobility or channel.follow_time),
            "channel.knowledge_delay_slots",
            "it needs layout.mobility or channel.follow_time",
        ),
        (channel.fading == "none", "channel.coherence_slots", "there is no fading"),
        (channel.control == "ideal", "channel.control_threshold_db", _NEEDS_FADED),
        (radio and channel.control == "ideal", "radio.busy_dbm", _NEEDS_FADED),
        (
            radio and radio.bit_rate and settings.timing.mode != "realtime",
            "timing.slot_ms",
            "a slot's length follows from radio.bit_rate",
        ),
        (radio, "channel.snr_db", "radio.noise_dbm sets the noise"),
        (radio, "channel.close_in_radius", "radio.neighbour_dbm decides who is a neighbour"),
        (
            radio and radio.bit_rate is None,
            "radio.mini_slot_us radio.header_us radio.ack_us radio.guard_us "
            "radio.control_header_us radio.sending_mw radio.listening_mw",
            "it needs radio.bit_rate",
        ),
    ]
    return {key: reason for applies, keys, reason in rules if applies for key in keys.split()}


def advice(settings: LinkSettings, world: LinkWorld, files: Sequence[str]) -> list[str]:
    idle = idle_keys(settings).items()
    notes = [f"{key} has no effect: {reason}" for key, reason in idle if _is_chosen(settings, key)]
    if settings.warm_up is not None and settings.warm_up >= settings.slots:
        notes.append(f"warm_up has no effect: the run has only {settings.slots:,} slots")
    notes += _agents_costs(settings)
    notes += _idle_faults(world)
    notes += crowd_notes(world)
    notes += shared_node_notes(world)
    notes += unrepeatable_notes(files)
    notes += idle_build_keys(settings.firmware, files)
    if world.radio:
        if (
            world.links > 1
            and _goes_by_neighbours(world)
            and world.site.is_static
            and not any(world.site.neighbourhood.of)
        ):
            level = f"radio.neighbour_dbm = {world.radio.neighbour_dbm:g}"
            notes.append(f"no link reaches another at {level}, so none coordinates with another")
        return notes
    remedy = "give the layout and the channel's two lengths in one unit"
    if settings.layout.mobility not in (None, RANDOM_WAYPOINT):
        remedy += ", or for metres set radio.preset and channel.link_distance"
    return notes + [f"{doubt}; {remedy}" for doubt in _doubts_about_lengths(world)]


def _is_chosen(settings: LinkSettings, key: str) -> bool:
    """A stored scenario spells out every default and its preset's figures, which is no choice."""
    if ".params." in key:
        return True
    table_name, _, name = key.partition(".")
    table, preset = getattr(settings, table_name), preset_figures(settings)
    default = type(table).model_fields[name].get_default(call_default_factory=True)
    return name in table.model_fields_set and getattr(table, name) not in (
        default,
        preset.get(name),
    )


def _goes_by_neighbours(world: LinkWorld) -> bool:
    return world.tells or world.channel.control == "ideal"


def _agents_costs(settings: LinkSettings) -> Iterator[str]:
    for number, agent in enumerate(settings.agent, 1):
        place, mac = f"agent[{number}]", agent.over(settings.mac)
        if agent.activation_cost and ignores(mac.policy, "activation_cost"):
            yield f"{place}.activation_cost has no effect: the policy {mac.policy} does not use it"


def _idle_faults(world: LinkWorld) -> Iterator[str]:
    for number, fault in enumerate(world.faults, 1):
        if fault.kind == "surge" and (world.arrivals or world.traffic.kept_queue):
            yield f"fault[{number}] has no effect: a surge needs traffic that has a rate"
        if fault.needs_knowledge and not world.tells:
            yield f"fault[{number}] has no effect: {fault.kind} needs agents that have knowledge"


def _doubts_about_lengths(world: LinkWorld) -> Iterator[str]:
    channel, several = world.channel, world.links > 1
    radius = f"channel.close_in_radius = {channel.close_in_radius:g}"
    assert world.layout.positions is not None
    span = float(np.linalg.norm(np.ptp(world.layout.positions, axis=0)))
    if several and _goes_by_neighbours(world) and not any(world.site.neighbourhood.of):
        yield f"no link has a neighbour within {radius}"
    if world.tells and (too_long := _links_beyond_the_radius(world)):
        yield f"{too_long}, and agents ignore interferers beyond {radius}"
    if several and world.layout.receivers is None and span < channel.link_distance / 2:
        length = f"channel.link_distance is {channel.link_distance:g}"
        yield f"the whole layout spans {span:.2g}, and {length}"


def _links_beyond_the_radius(world: LinkWorld) -> str | None:
    lengths = world.site.lengths
    # The slack is for decimal coordinates, which are inexact in binary.
    beyond = np.flatnonzero(lengths > world.channel.close_in_radius * (1 + 1e-9))
    if not len(beyond):
        return None
    if world.layout.receivers is None:
        return f"a link is {lengths[0]:g} long"
    longest = beyond[np.argsort(-lengths[beyond], kind="stable")][:_MOST_LINKS_NAMED]
    named = [f"link {quoted(world.layout.ids[link])} is {lengths[link]:g} long" for link in longest]
    if more := len(beyond) - len(longest):
        named.append(f"{more:,} more exceed the radius")
    return ", ".join(named)
