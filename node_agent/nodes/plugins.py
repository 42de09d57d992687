"""The base classes of every MAC and every routing, built in or not."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from air_interface.nodes.messages import Received, Receiving, Transceiver
from air_interface.wording import suggest

if TYPE_CHECKING:
    from node_agent.nodes.node import Node
    from node_agent.nodes.packets import Packet

_ACCEPTED: dict[type, set[type]] = {bool: {bool}, int: {int}, float: {int, float}, str: {str}}


class Plugin:
    """Each node has its own instance, and gets a new one when it boots again."""

    defaults: ClassVar[Mapping[str, Any]] = {}
    """Its settings. A scenario changes them under `params`."""

    forms_in_s: ClassVar[float] = 0
    """About how long its network takes to form, as a plain number. It is the default warm-up."""

    def __init__(self, node: "Node", settings: Mapping[str, Any]) -> None:
        self.node = node
        self.settings = {**self.defaults, **settings}

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        """Why these settings will not do, if so."""
        return None

    def setup(self) -> None:
        """Called once, as the node starts, before either `run`."""

    async def run(self) -> None:
        """It may await only its node, and may end."""

    def on_line(self, line: str) -> None:
        """Somebody typed at the console."""


class Mac(Plugin):
    """Carries packets over one hop."""

    @classmethod
    def problem_on(
        cls, radio: Transceiver, packet_bytes: int, settings: Mapping[str, Any]
    ) -> str | None:
        """Why settings that are otherwise sound will not do with this radio, if so."""
        return None

    def fits(self, payload_bytes: int, next_hop: int) -> bool:
        """Whether it can send such a payload, which one frame holds. Asked of each `post`."""
        return True

    def on_frame(self, frame: Received) -> None:
        """A frame has arrived. Give its payload to `node.packets.take`."""

    def on_frame_start(self, frame: Receiving) -> None:
        """The radio has locked on to a frame. Only a MAC that has this method is woken for it."""


class Routing(Plugin):
    """Chooses each packet's next hop."""

    only_to_sink: ClassVar[bool] = False

    def next_hop(self, packet: "Packet") -> int | None:
        """An address, BROADCAST, HOLD or HOLD_DESTINATION. None drops it, for having no route."""
        raise NotImplementedError(f"{type(self).__name__} has no next_hop method")

    def accepts(self, packet: "Packet", sender: int) -> bool:
        """Whether to hand up, or to forward, a packet that has come from a neighbour."""
        return True

    def on_message(self, message: bytes, sender: int, frame: Received) -> None:
        """A neighbour's routing has called `node.packets.post`."""

    def on_try(self, neighbour: int, acked: bool) -> None:
        """A frame has awaited its ACK. A MAC with ACKs of its own calls this itself."""

    def backlog(self, packet: "Packet") -> float:
        """The queue by which a MAC that schedules should weigh this packet's hop."""
        return len(self.node.packets)

    def news(self) -> bytes:
        """Up to 4 bytes that a MAC may add to a control frame, for neighbours' `on_message`."""
        return b""

    def on_done(self, packet: "Packet", cause: str | None) -> None:
        """The MAC has sent a packet on, or dropped it for this cause."""


def settings_problem(plugin: type[Plugin], given: Mapping[str, Any], strict: bool) -> str | None:
    """If `strict`, it takes no setting that its `defaults` lack."""
    for key, value in given.items():
        if strict and key not in plugin.defaults:
            hint = suggest(key, plugin.defaults) if plugin.defaults else "it has none"
            return f"the policy has no setting {key!r}; {hint}"
        wanted = type(plugin.defaults.get(key))
        if wanted in _ACCEPTED and type(value) not in _ACCEPTED[wanted]:
            return f"{key} = {value!r}: must be of type {wanted.__name__}"
    return plugin.problem_with({**plugin.defaults, **given})
