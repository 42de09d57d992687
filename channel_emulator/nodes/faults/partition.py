"""A wall between some nodes and the rest."""

from random import Random
from typing import TYPE_CHECKING, Any, Literal

from channel_emulator.nodes.faults.base import NodeScope, TargetedFault

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission


class Partition(TargetedFault):
    """No frame passes between the nodes and the rest. With `interference`, its power still does."""

    kind: Literal["partition"] = "partition"
    interference: bool = True
    """Whether frames from the other side still interfere."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"interference": chance.random() < 0.5}

    def shields(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        return not self.interference and self.spoils(scope, frame, node)

    def spoils(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        return (frame.sender in scope.members) != (node in scope.members)
