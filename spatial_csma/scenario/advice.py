"""Scenarios that are valid, but probably not what was meant."""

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
    if settings.layout.file and world.links > 1 and not any(world.geometry.neighbours):
        radius = settings.channel.close_in_radius
        notes.append(
            f"no link has a neighbour within channel.close_in_radius = {radius:g}; "
            "set it and channel.link_distance in the layout's unit"
        )
    return notes
