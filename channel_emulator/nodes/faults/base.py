"""What every fault of nodes shares: its keys, and the points where it can bend the air.

Hooks must be pure functions of their arguments, as nodes of one round are served in any order.
"""

from collections.abc import Iterable
from random import Random
from typing import TYPE_CHECKING, Any, Self

from channel_emulator.faults.schedule import MemberIds, ScheduledFault, Scope
from channel_emulator.nodes.decoding import Burst
from channel_emulator.nodes.settings import Seconds, microseconds
from channel_emulator.nodes.tunings import Tunings

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission
    from channel_emulator.nodes.world import NodeWorld


class NodeScope(Scope):
    def __init__(
        self, members: frozenset[int], key: int, world: "NodeWorld", tunings: Tunings
    ) -> None:
        super().__init__(members, key)
        self.world, self.tunings = world, tunings


class NodeFault(ScheduledFault):
    nodes: MemberIds | None = None
    """The ids that it acts on; by default all."""
    at_s: Seconds = 0.0
    """When it begins."""
    until_s: Seconds | None = None
    """When it ends; by default never."""

    @property
    def members(self) -> MemberIds | None:
        return self.nodes

    @property
    def span(self) -> tuple[int, int | None]:
        return microseconds(self.at_s), None if self.until_s is None else microseconds(self.until_s)

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        return cls(nodes=list(nodes), at_s=at_s, until_s=until_s, **cls.random_keys(chance))

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        """Values for the kind's own keys, as `spatial-csma chaos` tries them."""
        return {}

    def shields(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        """None of the frame's power reaches the node."""
        return False

    def spoils(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        """The node does not decode a frame that it has locked on to."""
        return False

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterable[Burst]:
        """Power that the fault itself brings to the node, within this time."""
        return ()

    def sends_carrier(self) -> bool:
        """Its nodes' radios draw the power of sending, all the time."""
        return False

    def rate_factor(self) -> float:
        return 1.0

    def drift_ppm(self) -> float:
        """On top of the clock's own."""
        return 0.0

    def jump_us(self) -> int:
        """Of the clock, as the fault begins."""
        return 0


class TargetedFault(NodeFault):
    """A fault that would mean little on all nodes at once, so `nodes` has no default."""

    nodes: MemberIds
