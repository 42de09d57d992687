"""The scenes for an agent that announces `changing-site`, in the order in which they come."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Welcome
from spatial_csma.conformance import spellings
from spatial_csma.slotted.conformance.stage import Scene

_LINK, _LINKS = 5, 40
_CHANNEL = Channel(0.25, 2.5, 50.0, 4.0)
_OTHER_CHANNEL = Channel(0.5, 3.0, 20.0, 4.0)
_NOISY_CHANNEL = Channel(0.3, 2.0, 30.0, 4.0, steepness=1.5, clear_success=0.75)


def _near(*links: int, beyond: int = 0) -> tuple[Neighbour, ...]:
    """Each at a distance of its own, and with `beyond` neighbours that this link does not have."""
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
        spelling=spellings.reversed_with_unknown_keys,
    ),
)
