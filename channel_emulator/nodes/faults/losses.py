"""Frames that arrive, and are not decoded. They still interfere, and make the channel busy."""

from random import Random
from typing import TYPE_CHECKING, Any, Literal

from air_interface import streams
from air_interface.nodes import frames
from channel_emulator.faults.schedule import Probability
from channel_emulator.nodes.faults.base import NodeFault, NodeScope

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission


class _Loss(NodeFault):
    probability: Probability = 0.1
    """For each frame and node."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"probability": chance.choice([0.1, 0.5, 1.0])}

    def spoils(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        if node not in scope.members:
            return False
        key = streams.step(scope.key, node)
        return streams.uniform(key, frame.start, frame.sender) < self.probability


class FrameLoss(_Loss):
    """The nodes lose each frame that they would have received, with this `probability`."""

    kind: Literal["frame-loss"] = "frame-loss"


class AckLoss(_Loss):
    """The nodes lose each ACK that they would have received, with this `probability`."""

    kind: Literal["ack-loss"] = "ack-loss"

    def spoils(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        return frames.is_ack(frame.data) and super().spoils(scope, frame, node)
