"""The scenes for an agent that announces `activation-cost`, in the order in which they come."""

from collections.abc import Callable

from msgspec.structs import replace

from air_interface.fields import Setting
from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Welcome
from spatial_csma.slotted.conformance.stage import Scene

_LINK, _NEIGHBOURS = 0, 12
_NEAR, _FAR = (0.8,) * _NEIGHBOURS, (3.9,) * _NEIGHBOURS


def _costing(cost: Setting | None) -> Callable[[Welcome], Welcome]:
    """In a crowd, where `auto` is large, and with weights so small that any cost shows."""
    crowd = tuple(Neighbour(link, far, (_LINK,)) for link, far in enumerate(_NEAR, 1))

    def welcome_with(welcome: Welcome) -> Welcome:
        mac = {key: value for key, value in welcome.mac.items() if key != "activation_cost"}
        mac |= {"weight": "loglog"} | ({} if cost is None else {"activation_cost": cost})
        channel = Channel(0.25, 2.5, 50.0, 4.0)
        return replace(
            welcome, link=_LINK, links=1 + _NEIGHBOURS, channel=channel, neighbours=crowd, mac=mac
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
