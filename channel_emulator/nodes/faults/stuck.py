"""A radio that will not stop sending."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from channel_emulator.nodes.decoding import Burst, milliwatts
from channel_emulator.nodes.faults.base import NodeScope, TargetedFault

if TYPE_CHECKING:
    from channel_emulator.nodes.transmission import Transmission


class Stuck(TargetedFault):
    """The radio sends a carrier on the channel that it last used. No frame leaves or reaches it."""

    kind: Literal["stuck"] = "stuck"

    def shields(self, scope: NodeScope, frame: "Transmission", node: int) -> bool:
        return frame.sender in scope.members or node in scope.members

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterable[Burst]:
        world = scope.world
        for sender in sorted(scope.members) if node not in scope.members else ():
            for on, off in scope.tunings.spans_on(sender, channel, start, end):
                gain = world.paths.gains(np.array([sender]), np.array([node]), channel, on / 1e6)[0]
                if mw := float(gain) * milliwatts(world.powers_dbm[sender] - world.first_metre_db):
                    yield on, off, mw

    def sends_carrier(self) -> bool:
        return True
