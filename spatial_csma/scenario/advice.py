"""Scenarios that are valid, but probably not what was meant."""

import numpy as np

from channel_emulator.world import World
from spatial_csma.scenario.schema import Settings

_USED_MAC_KEYS = {
    "q-csma": {"updates", "weight", "window"},
    "aloha": {"access"},
    "greedy": set(),
    "max-weight": set(),
}


def idle_keys(settings: Settings) -> dict[str, str]:
    """Keys that change nothing in this scenario, each with the reason."""
    layout, channel, mac = settings.layout, settings.channel, settings.mac
    idle: dict[str, str] = {}
    if not (layout.links or layout.side):
        idle |= dict.fromkeys(
            ["layout.density", "layout.seed"], "it needs layout.links or layout.side"
        )
    for key, fading in (("rician_k", "rician"), ("nakagami_m", "nakagami")):
        if channel.fading != fading:
            idle[f"channel.{key}"] = f"it needs channel.fading = {fading!r}"
    if settings.traffic.model != "bursty":
        idle["traffic.burst_length"] = "it needs traffic.model = 'bursty'"
    if mac.policy in _USED_MAC_KEYS and not settings.agent:
        for key in sorted({"updates", "weight", "window", "access"} - _USED_MAC_KEYS[mac.policy]):
            idle[f"mac.{key}"] = f"the policy {mac.policy} does not use it"
    return idle


def advice(settings: Settings, world: World) -> list[str]:
    notes = []
    for key, reason in idle_keys(settings).items():
        table_name, _, name = key.partition(".")
        table = getattr(settings, table_name)
        if getattr(table, name) != type(table).model_fields[name].default:
            notes.append(f"{key} has no effect: {reason}")
    if doubt := _doubt_about_lengths(world):
        notes.append(f"{doubt}; give the layout and the channel's two lengths in one unit")
    return notes


def _doubt_about_lengths(world: World) -> str | None:
    if world.links == 1:
        return None
    radius = f"channel.close_in_radius = {world.channel.close_in_radius:g}"
    length = float(np.median(world.geometry.link_distances))
    span = float(np.linalg.norm(np.ptp(world.layout.positions, axis=0)))
    if not any(world.geometry.neighbours):
        return f"no link has a neighbour within {radius}"
    if length > world.channel.close_in_radius:
        return f"a link is {length:g} long, and agents ignore interferers beyond {radius}"
    if world.layout.receivers is None and span < length / 2:
        return f"the whole layout spans {span:.2g}, and channel.link_distance is {length:g}"
    return None
