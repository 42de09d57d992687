"""A radio that will not stop sending."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from channel_emulator.nodes.decoding import Burst
from channel_emulator.nodes.faults.base import NodeScope, TargetedFault

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission


class Stuck(TargetedFault):
    """The radio sends a bare carrier on `radio.channel`. No frame leaves it, or reaches it."""

    kind: Literal["stuck"] = "stuck"

    def shields(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        return frame.sender in scope.members or node in scope.members

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterable[Burst]:
        world = scope.world
        if channel != world.radio.channel or node in scope.members:
            return ()
        stuck = np.array(sorted(scope.members))
        gains = world.paths.gains(stuck, np.full(len(stuck), node), channel, start / 1e6)
        sent_dbm = np.array([world.powers_dbm[sender] for sender in stuck]) - world.first_metre_db
        mw = float(gains @ 10 ** (sent_dbm / 10))
        return [(start, end, mw)] if mw else ()
