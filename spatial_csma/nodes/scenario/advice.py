"""Scenarios of nodes that are valid, but probably not what was meant."""

import math
from collections.abc import Iterator, Sequence

from channel_emulator.nodes.world import NodeWorld
from node_agent.nodes.routing import ROUTINGS
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.presets import with_preset
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.scenario.policies import idle_build_keys
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.scenario.unrepeatable import unrepeatable_notes

_SAME_REACH_DB = 2


def idle_keys(settings: NodeSettings) -> dict[str, str]:
    """Keys that change nothing in this scenario, each with the reason."""
    layout, channel, traffic = settings.layout, settings.channel, settings.traffic
    rules = [
        (
            settings.nodes.firmware and not any(table.has_own_mac for table in settings.node),
            "traffic.interval_s traffic.buffer radio.channel radio.payload_bytes "
            "mac.policy routing.policy",
            "the firmware decides that",
        ),
        (not settings.nodes.count, "layout.density layout.seed", "it needs nodes.count"),
        (not settings.nodes.file, "layout.scale layout.coincident", "it needs nodes.file"),
        (
            layout.mobility != RANDOM_WAYPOINT,
            "layout.speed layout.pause_s",
            f"it needs layout.mobility = {RANDOM_WAYPOINT!r}",
        ),
        (channel.fading != "rician", "channel.rician_k", "it needs channel.fading = 'rician'"),
        (
            channel.fading != "nakagami",
            "channel.nakagami_m",
            "it needs channel.fading = 'nakagami'",
        ),
        (
            not channel.measurements,
            "channel.measured_at_dbm channel.follow_time channel.level_dbm",
            "it needs channel.measurements",
        ),
        (
            channel.measurements,
            "channel.shadowing_db channel.path_loss_exponent radio.frequency_mhz",
            "the gains are measured",
        ),
        (
            settings.radio.preset == "802.15.4",
            "channel.sir_threshold_db",
            "802.15.4 frames survive by their bit error rate",
        ),
        (traffic.model == "saturated", "traffic.interval_s", "the traffic is saturated"),
        (traffic.model == "none", "traffic.interval_s", "there is no traffic"),
        (traffic.file, "traffic.model traffic.interval_s", "traffic.file lists the packets"),
    ]
    return {key: reason for applies, keys, reason in rules if applies for key in keys.split()}


def advice(place: Place, world: NodeWorld, policy_files: Sequence[str], stacks: int) -> list[str]:
    settings = place.settings
    # A stored scenario spells out every default, which is no choice.
    bare = NodeSettings.model_validate({"radio": {"preset": settings.radio.preset}})
    usual, given = with_preset(bare).model_dump(), settings.model_dump()
    notes = [
        f"{key} has no effect: {reason}"
        for key, reason in idle_keys(settings).items()
        for table, name in [key.split(".")]
        if given[table][name] != usual[table][name]
    ]
    for number, fault in enumerate(settings.fault, 1):
        if fault.kind == "surge" and (
            settings.traffic.file or settings.traffic.model == "saturated"
        ):
            notes.append(f"fault[{number}] has no effect: a surge needs traffic that has a rate")
    if settings.radio.preset == "802.15.4" and not 11 <= (own := settings.radio.channel) <= 26:
        notes.append(f"radio.channel = {own} is none of 802.15.4's at 2.4 GHz, which are 11 to 26")
    if world.paths.changes_until_s and any(each.routes for each in world.programs):
        notes.append("the site changes, and the routes that nodes are told stay those of its start")
    is_silent = world.arrivals is None and all(to is None for to in world.destinations)
    if is_silent and not stacks and settings.traffic.model != "none":
        notes.append("no node has a destination, so there are no packets")
    notes += _of_built_ins(world)
    if place.given and place.given.cooja.radio_range and not settings.channel.measurements:
        notes += _of_coojas_range(settings, world, place.given.cooja.radio_range)
    notes += idle_build_keys(settings.firmware, policy_files)
    return notes + list(unrepeatable_notes(policy_files))


def _of_built_ins(world: NodeWorld) -> Iterator[str]:
    routings = {each.routing["policy"] for each in world.programs}
    destinations = {*world.destinations, *(to for _, _, to in world.arrivals or ())}
    for name, routing in ROUTINGS.items():
        if name in routings and routing.only_to_sink and destinations - {None, world.sink}:
            yield f"{name} carries packets only to nodes.sink, and drops others as no-route"


def _of_coojas_range(settings: NodeSettings, world: NodeWorld, radio_range: float) -> Iterator[str]:
    """With another reach, a network of several hops may have one, or fall apart."""
    radio, db_per_decade = settings.radio, 10 * settings.channel.path_loss_exponent
    range_m = radio_range * (settings.layout.scale or 1)
    at_one_metre_dbm = radio.tx_power_dbm - world.first_metre_db
    at_range_dbm = at_one_metre_dbm - db_per_decade * math.log10(range_m)
    if abs(margin_db := at_range_dbm - radio.sensitivity_dbm) > _SAME_REACH_DB:
        side = "above" if margin_db > 0 else "below"
        yield (
            f"Cooja's radio medium is not used: in {settings.nodes.file} it reaches {range_m:g} m, "
            f"where a frame here is {abs(margin_db):.0f} dB {side} the sensitivity; "
            "for about the same neighbours, set radio.tx_power_dbm = "
            f"{math.ceil(radio.tx_power_dbm - margin_db)} and channel.fading = 'none'"
        )
