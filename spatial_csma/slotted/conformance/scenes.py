"""Rare but valid requests that an agent must cope with, and those of each optional feature.

The scenes of one list are played in order, to one process of the agent.
"""

import math
import random
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from air_interface.joining import Setting
from air_interface.slotted.control import MAX_FRAME_BYTES, MAX_FRAME_VALUES, MAX_KIND_LENGTH
from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Welcome, bare_welcome
from node_agent.slotted.scripted_air import Frame
from spatial_csma.conformance.transcripts import (
    reversed_with_unknown_keys,
    whole_floats_as_integers,
    with_defaults,
)
from spatial_csma.slotted.conformance.player import USUAL_DBM, Scene

_LARGE = 2**62 + 2**40 + 12_345  # neither a double nor 32 bits can hold it
_LINK_SHIFT = 70_000
_LINK, _LINKS = 5, 40
_CHANNEL = Channel(0.25, 2.5, 50.0, 4.0)
_OTHER_CHANNEL = Channel(0.5, 3.0, 20.0, 4.0)
_NOISY_CHANNEL = Channel(0.3, 2.0, 30.0, 4.0, steepness=1.5, clear_success=0.75)
_CROWD = 12
_NEAR, _FAR = (0.8,) * _CROWD, (3.9,) * _CROWD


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
        news=[{"backlog": 2**31 + 12_345, "arrivals": 0}],
    ),
    Scene("a backlog of 0", news=[{"backlog": 0, "arrivals": 0}]),
    Scene("a padding above 2^32", news=[{"padding": 2**40}]),
    Scene("a missing reply", reply=lambda _values: None),
    Scene("a reply that is too long", reply=lambda values: (*values, 0.5)[:MAX_FRAME_VALUES]),
    Scene("a reply that is too short", reply=lambda values: values[:-1]),
    Scene("an empty reply", reply=lambda _values: ()),
    Scene("a huge reply", reply=lambda values: tuple(value * 1e300 for value in values)),
    Scene("questions of an unknown kind", kind=lambda kind: f"{kind[: MAX_KIND_LENGTH - 1]}2"),
    Scene("frames of an unknown kind, and collisions", busy_air=True),
    Scene("slots that are cut short", interrupted=True),
    Scene("a wish for notes", news=[{"explain": True}]),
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
        spelling=whole_floats_as_integers,
    ),
    Scene("defaults written out", busy_air=True, spelling=with_defaults),
    Scene(
        "keys in another order, and unknown ones in every part",
        busy_air=True,
        spelling=reversed_with_unknown_keys,
    ),
    Scene("a seq above 2^53", seq_jump=_LARGE),
)


def _near(*links: int, beyond: int = 0) -> tuple[Neighbour, ...]:
    """Each neighbour has its own distance, and `beyond` neighbours that this link lacks."""
    theirs = (_LINK, *range(_LINKS - beyond, _LINKS))
    return tuple(Neighbour(link, 1 + link / 8, theirs) for link in links)


def _among(*links: int, two_hop: bool = False) -> Callable[[Welcome], Welcome]:
    """Under two-hop access, even a neighbour that never sends shows in how often a link tries."""
    access = {"access": "two-hop"} if two_hop else {}
    return lambda welcome: replace(
        welcome,
        link=_LINK,
        links=_LINKS,
        channel=_CHANNEL,
        neighbours=_near(*links),
        mac=welcome.mac | access,
    )


def _in_turn(key: str, *values: object) -> tuple[dict[str, Any], ...]:
    return tuple({key: value} for value in values)


CHANGING_SITE_SCENES = (
    Scene(
        "neighbours that appear",
        welcome=_among(),
        news=_in_turn("neighbours", *(_near(*range(16 - n, 17)) for n in range(8))),
    ),
    Scene(
        "neighbours that vanish",
        welcome=_among(*range(6, 16), two_hop=True),
        news=_in_turn("neighbours", _near(7, 9, 12), _near(9, 12), *[_near(12)] * 6),
    ),
    Scene(
        "neighbours that become none",
        welcome=_among(2, 7, 9, two_hop=True),
        news=_in_turn("neighbours", (), _near(2, 7, 9)),
    ),
    Scene(
        "neighbours whose own neighbours change",
        welcome=_among(7, two_hop=True),
        news=_in_turn("neighbours", _near(7, beyond=20), _near(7)),
    ),
    Scene(
        "distances to new neighbours",
        welcome=_among(2, 7),
        news=(
            {"neighbours": _near(1, 7, 9)},
            {"distances": (2.5, 0.9, 1.4)},
            {"neighbours": _near(7, 9)},
            {"distances": (3.0, 1.1)},
        ),
    ),
    Scene(
        "a channel that changes",
        welcome=_among(2, 7, 9),
        news=_in_turn("channel", _OTHER_CHANNEL, _CHANNEL),
    ),
    Scene(
        "channel constants that go back to their defaults",
        welcome=_among(2, 7, 9),
        news=_in_turn("channel", _NOISY_CHANNEL, _CHANNEL),
    ),
    Scene(
        "a new channel after new distances",
        welcome=_among(2, 7, 9),
        news=(
            {"distances": (2.5, 0.9, 1.4)},
            {"channel": _OTHER_CHANNEL},
            {"distances": (1.2, 3.0, 2.0), "channel": _CHANNEL},
        ),
    ),
    Scene(
        "a new channel and new neighbours at once",
        welcome=_among(2, 7, 9),
        news=(
            {"channel": _NOISY_CHANNEL, "neighbours": _near(1, 7)},
            {"channel": _OTHER_CHANNEL, "neighbours": _near(2, 3, 9)},
        ),
        interrupted=True,
        spelling=reversed_with_unknown_keys,
    ),
)


def _costing(cost: Setting | None) -> Callable[[Welcome], Welcome]:
    """The link is in a crowd, so `auto` is large, and has weights so small that a cost shows."""
    crowd = tuple(Neighbour(link, far, (0,)) for link, far in enumerate(_NEAR, 1))

    def welcome_with(welcome: Welcome) -> Welcome:
        mac = {key: value for key, value in welcome.mac.items() if key != "activation_cost"}
        mac |= {"weight": "loglog"} | ({} if cost is None else {"activation_cost": cost})
        return replace(
            welcome, link=0, links=1 + _CROWD, channel=_CHANNEL, neighbours=crowd, mac=mac
        )

    return welcome_with


ACTIVATION_COST_SCENES = (
    Scene("a fixed activation cost", welcome=_costing(1.75)),
    Scene("a welcome without the last one's cost", welcome=_costing(None)),
    Scene("an automatic activation cost", welcome=_costing("auto")),
    Scene(
        "an automatic cost and new distances",
        welcome=_costing("auto"),
        news=({"distances": _FAR},) * 7 + ({"distances": _NEAR},),
    ),
)


def _faded(
    tx_power_dbm: float = 0.0, noise_dbm: float | None = None, busy_dbm: float = USUAL_DBM
) -> Callable[[Welcome], Welcome]:
    constants = {"tx_power_dbm": tx_power_dbm, "noise_dbm": noise_dbm, "busy_dbm": busy_dbm}
    return lambda welcome: replace(welcome, radio=replace(welcome.radio, **constants))


def _other_bytes(frame: Frame, draws: random.Random) -> Frame:
    """Most payloads keep the length that the policy expects, so that it reads them."""
    length = draws.choice((*[len(frame.data)] * 5, 0, len(frame.data) + 1, MAX_FRAME_BYTES))
    data = bytes(draws.choice((0, 255, draws.randrange(256))) for _ in range(length))
    return frame._replace(data=data[:MAX_FRAME_BYTES])


def _any_frame(frame: Frame, draws: random.Random) -> Frame:
    return _other_bytes(frame, draws)._replace(end=draws.choice(("transmitter", "receiver")))


def _in_whole_db(frame: Frame, draws: random.Random) -> Frame:
    return _any_frame(frame, draws)._replace(power_dbm=float(round(frame.power_dbm or 0)))


FADED_CONTROL_SCENES = (
    Scene("powers on frames, collisions and ACKs", welcome=_faded()),
    Scene("frames from links that are no neighbours", welcome=_faded(), strangers=True),
    Scene("payloads of any bytes", welcome=_faded(), frame=_other_bytes),
    Scene("frames from either end", welcome=_faded(), frame=_any_frame),
    Scene("other constants of the radio", welcome=_faded(-17.5, -101.5, -88.5), frame=_any_frame),
    Scene("a queue that often runs empty", welcome=_faded(), light_traffic=True),
    Scene(
        "powers sent as integers",
        welcome=_faded(3.0, -90.0),
        frame=_in_whole_db,
        spelling=whole_floats_as_integers,
    ),
    Scene(
        "the radio's defaults written out",
        welcome=_faded(),
        frame=_any_frame,
        spelling=with_defaults,
    ),
)
NO_KNOWLEDGE_SCENES = (
    Scene("a bare welcome", welcome=bare_welcome),
    Scene("any frames from unknown links", welcome=bare_welcome, frame=_any_frame),
    Scene("request numbers that jump", welcome=bare_welcome, seq_jump_each_slot=2**31 + 2**14),
    Scene("a bare welcome and little traffic", welcome=bare_welcome, light_traffic=True),
)
