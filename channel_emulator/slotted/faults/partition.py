"""The links and the rest of the network no longer hear or discover each other."""

from random import Random
from typing import Any, Literal

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.faults.base import Scope, TargetedFault


class Partition(TargetedFault):
    kind: Literal["partition"] = "partition"
    interference: bool = True
    """Their data still collides."""

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        return {"interference": chance.random() < 0.5}

    def unreliable(self, scope: Scope) -> frozenset[int]:
        return scope.links

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        return (sender in scope.links) != (receiver in scope.links)

    def discovered(self, scope: Scope, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(other for other in active if (other in scope.links) == (link in scope.links))

    def shielding(self, scope: Scope, receivers: Indices, transmitters: Indices) -> Floats | float:
        if self.interference:
            return 1.0
        inside = list(scope.links)
        same_side: Floats = (np.isin(receivers, inside) == np.isin(transmitters, inside)) * 1.0
        return same_side
