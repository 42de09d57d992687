"""Scenarios of nodes that are valid, but probably not what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from air_interface.wording import counted
from channel_emulator.nodes.settings import ChannelSettings
from channel_emulator.nodes.world import NodeWorld
from channel_emulator.site.measurements import ANY_CHANNEL
from spatial_csma.nodes.scenario import programs
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.presets import with_preset
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.nodes.scenario.stacks import has_contiki
from spatial_csma.scenario.policies import idle_build_keys
from spatial_csma.scenario.schema import RANDOM_WAYPOINT
from spatial_csma.scenario.unrepeatable import unrepeatable_notes

_STANDARD_CHANNELS = range(11, 27)
_FIRST = np.zeros(1, np.intp)


def idle_keys(settings: NodeSettings) -> dict[str, str]:
    """Keys that change nothing in this scenario, each with the reason."""
    layout, channel, traffic = settings.layout, settings.channel, settings.traffic
    has_levels = channel.measurements or channel.medium
    only_firmware = settings.nodes.firmware and not any(each.has_own_mac for each in settings.node)
    # A stuck radio, and the routes that are told, can go by a node's first channel.
    exceptions = settings.node or settings.nodes.firmware or settings.fault
    only_tsch = settings.mac.policy == "tsch" and not exceptions
    contiki = has_contiki(settings)
    rules = [
        (
            only_firmware,
            "traffic.interval_s traffic.buffer radio.payload_bytes mac.policy routing.policy",
            "the firmware decides that",
        ),
        (only_firmware and not contiki, "radio.channel", "the firmware decides that"),
        (
            only_tsch and not (has_levels and settings.routing.policy == "static"),
            "radio.channel",
            "tsch hops over mac.params.channels",
        ),
        (not contiki, "nodes.boot_spread_s", "it is for Contiki-NG"),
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
            "channel.follow_time channel.level_dbm",
            "it needs channel.measurements",
        ),
        (not has_levels, "channel.measured_at_dbm", "it needs channel.measurements"),
        (has_levels, "channel.shadowing_db", _why_no_path_loss(channel)),
        (
            has_levels and not any(getattr(fault, "position", None) for fault in settings.fault),
            "channel.path_loss_exponent radio.frequency_mhz",
            _why_no_path_loss(channel),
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
    programs.refuse_other_destinations(world)
    settings = place.settings
    # A stored scenario spells out every default, which is no choice.
    bare = NodeSettings.model_validate({"radio": {"preset": settings.radio.preset}})
    usual, given = with_preset(bare).model_dump(), settings.model_dump()
    notes = [
        f"{key} has no effect: {reason}"
        for key, reason in idle_keys(settings).items()
        for table, name in [key.split(".")]
        if given[table][name] != usual[table][name]
        and name in getattr(settings, table).model_fields_set
    ]
    for number, fault in enumerate(settings.fault, 1):
        if fault.kind == "surge" and (
            settings.traffic.file or settings.traffic.model == "saturated"
        ):
            notes.append(f"fault[{number}] has no effect: a surge needs traffic that has a rate")
    if (
        settings.radio.preset == "802.15.4"
        and (own := settings.radio.channel) not in _STANDARD_CHANNELS
    ):
        notes.append(f"radio.channel = {own} is none of 802.15.4's at 2.4 GHz, which are 11 to 26")
    if world.paths.changes_until_s and any(each.routes for each in world.programs):
        notes.append("the site changes, and the routes that nodes are told stay those of its start")
    is_silent = world.arrivals is None and all(to is None for to in world.destinations)
    if is_silent and not stacks and settings.traffic.model != "none":
        notes.append("no node has a destination, so there are no packets")
    if world.channel.fading != "none" and world.paths.ratios(_FIRST, _FIRST, 0, 0) is not None:
        notes.append(
            "the site's ratios have its fading in them; channel.fading changes only levels"
        )
    notes += [*_of_channels(place, world, stacks), *_of_columns(place, world)]
    notes += idle_build_keys(settings.firmware, policy_files)
    return notes + list(unrepeatable_notes(policy_files))


def _of_channels(place: Place, world: NodeWorld, stacks: int) -> Iterator[str]:
    if ANY_CHANNEL in place.channels:
        return
    has = f"the site has paths only on the channels {', '.join(map(str, sorted(place.channels)))}"
    used: set[object] = set()
    for program, channel in zip(world.programs, world.channels, strict=True):
        hops = program.mac.get("channels")
        used.update(hops if isinstance(hops, list | tuple) else [channel])
    if stacks and not set(_STANDARD_CHANNELS).issubset(place.channels):
        yield f"{has}, and firmware may choose its own: no frame arrives on any other"
    elif lacking := sorted(map(str, used.difference(place.channels))):
        yield f"{has}, so no frame arrives on {', '.join(lacking)}"


def _of_columns(place: Place, world: NodeWorld) -> Iterator[str]:
    columns, channel = place.given.columns if place.given else {}, place.settings.channel
    types = zip(columns.get("type", ()), world.programs, strict=False)
    if unused := sum(bool(kind) and "type" not in program.mac for kind, program in types):
        yield f"the `type` of {counted(unused, 'node')} has no effect: it is for OpenThread"
    if "radio_range" in columns and (channel.measurements or channel.medium):
        yield f"each node's radio range has no effect: {_why_no_path_loss(channel)}"


def _why_no_path_loss(channel: ChannelSettings) -> str:
    return "the gains are measured" if channel.measurements else "channel.medium gives the gains"
