"""The rare but valid requests that an agent must cope with, in the order in which they come."""

import math

from msgspec.structs import replace

from air_interface.slotted.control import MAX_FRAME_VALUES, MAX_KIND_LENGTH
from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Welcome
from spatial_csma.conformance import spellings
from spatial_csma.slotted.conformance.stage import Scene

# Neither a double nor 32 bits can hold it.
_LARGE = 2**62 + 2**40 + 12_345
_LINK_SHIFT = 70_000


def _renumbered(welcome: Welcome) -> Welcome:
    neighbours = tuple(
        Neighbour(n.link + _LINK_SHIFT, n.distance, tuple(k + _LINK_SHIFT for k in n.neighbours))
        for n in welcome.neighbours
    )
    link, links = welcome.link + _LINK_SHIFT, welcome.links + _LINK_SHIFT
    return replace(welcome, link=link, links=links, neighbours=neighbours)


def _in_whole_numbers(welcome: Welcome) -> Welcome:
    neighbours = tuple(replace(n, distance=n.distance // 1 + 2) for n in welcome.neighbours)
    return replace(welcome, channel=Channel(1.0, 3.0, 4.0, 200.0), neighbours=neighbours)


SCENES = (
    Scene("an ordinary link"),
    Scene("a second welcome"),
    Scene("a seed above 2^53", welcome=lambda welcome: replace(welcome, seed=_LARGE)),
    Scene("slot numbers above 2^53", first_slot=_LARGE),
    Scene("link numbers above 2^16", welcome=_renumbered),
    Scene(
        "a backlog above 2^31",
        welcome=lambda welcome: replace(welcome, buffer=None),
        slot={"backlog": 2**31 + 12_345, "arrivals": 0},
    ),
    Scene("a backlog of 0", slot={"backlog": 0, "arrivals": 0}),
    Scene("a padding above 2^32", slot={"padding": 2**40}),
    Scene("a missing reply", reply=lambda _values: None),
    Scene("a reply that is too long", reply=lambda values: (*values, 0.5)[:MAX_FRAME_VALUES]),
    Scene("a reply that is too short", reply=lambda values: values[:-1]),
    Scene("an empty reply", reply=lambda _values: ()),
    Scene("a huge reply", reply=lambda values: tuple(value * 1e300 for value in values)),
    Scene("questions of an unknown kind", kind=lambda kind: f"{kind[: MAX_KIND_LENGTH - 1]}2"),
    Scene("frames of an unknown kind, and collisions", busy_air=True),
    Scene("slots that are cut short", interrupted=True),
    Scene("a wish for notes", slot={"explain": True}),
    Scene("no neighbours", welcome=lambda welcome: replace(welcome, neighbours=())),
    Scene(
        "an infinite steepness",
        welcome=lambda welcome: replace(
            welcome, channel=replace(welcome.channel, steepness=math.inf)
        ),
    ),
    Scene(
        "floats sent as integers",
        welcome=_in_whole_numbers,
        reply=lambda values: tuple(float(round(3 * value)) for value in values),
        spelling=spellings.whole_floats_as_integers,
    ),
    Scene("defaults written out", busy_air=True, spelling=spellings.with_defaults),
    Scene(
        "keys in another order, and unknown ones in every part",
        busy_air=True,
        spelling=spellings.reversed_with_unknown_keys,
    ),
    Scene("a seq above 2^53", seq_jump=_LARGE),
)
