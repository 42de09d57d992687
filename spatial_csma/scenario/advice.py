"""Scenarios that are valid, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from air_interface.errors import quoted
from channel_emulator.world import World
from spatial_csma.scenario.schema import Settings

_MOST_LINKS_NAMED = 5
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
    remedy = "give the layout and the channel's two lengths in one unit"
    return notes + [f"{doubt}; {remedy}" for doubt in _doubts_about_lengths(world)]


def _doubts_about_lengths(world: World) -> Iterator[str]:
    channel, several = world.channel, world.links > 1
    radius = f"channel.close_in_radius = {channel.close_in_radius:g}"
    span = float(np.linalg.norm(np.ptp(world.layout.positions, axis=0)))
    if several and not any(world.site.neighbourhood.of):
        yield f"no link has a neighbour within {radius}"
    if too_long := _links_beyond_the_radius(world):
        yield f"{too_long}, and agents ignore interferers beyond {radius}"
    if several and world.layout.receivers is None and span < channel.link_distance / 2:
        length = f"channel.link_distance is {channel.link_distance:g}"
        yield f"the whole layout spans {span:.2g}, and {length}"


def _links_beyond_the_radius(world: World) -> str | None:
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
