"""Crowds, in which the paper's Spatial CSMA needs enormous queues, and what to set instead."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from air_interface.fields import Setting
from air_interface.wording import counted
from channel_emulator.geometry import Indices
from channel_emulator.slotted.knowledge import Knowledge
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.scenario.built_in_macs import reads

MANY_RIVALS = 8
# A few links with many rivals occur by chance in any large random layout.
_SMALLEST_CROWD = MANY_RIVALS + 1


def lacks_cost(mac: Mapping[str, Setting]) -> bool:
    return reads(str(mac["policy"]), "activation_cost") and not mac.get("activation_cost")


def cost_remedy(mac: Mapping[str, Setting]) -> str:
    weight = "" if mac["weight"] == "log1p" else " and mac.weight = 'log1p'"
    return f"set mac.activation_cost = 'auto'{weight}"


def crowd_notes(world: LinkWorld) -> Iterator[str]:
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
    """By link, the neighbours with f below a half both ways. Agents act on what they know."""
    known, channel = Knowledge(world.site, world.channel, None), world.channel
    links, others = known.near.edges
    distances = np.fromiter(chain.from_iterable(known.distances), np.float64, len(links))
    lengths = np.array([length for length, _ in known.own])
    with np.errstate(over="ignore"):
        harm = channel.sir_threshold * (lengths[links] / distances) ** channel.path_loss_exponent
    drowned, drowning = links[harm > 1], others[harm > 1]
    mutual = np.isin(drowned * world.links + drowning, drowning * world.links + drowned)
    return np.bincount(drowned[mutual], minlength=world.links)
