"""Consecutive slots as arrays: the form in which a trace is tallied, checked and stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.slotted.site.neighbours import Neighbourhood

Flags = NDArray[np.bool_]
Counts = NDArray[np.int32]


@dataclass(frozen=True)
class Block:
    """Each array has a row for each slot and a column for each link."""

    first_slot: int
    sent: Flags
    acked: Flags
    updated: Flags
    arrivals: Counts
    dropped: Counts
    queue: Counts
    delay: Counts
    """The delivered packet's delay, which is at least 1, or 0 if none was delivered."""
    duplicate: Flags
    state: NDArray[np.int8]
    unreliable: Flags | None = None
    """For the checks alone, and not stored."""
    levels: NDArray[np.float32] | None = None
    """On request: the signal, then the interference, in decibels. NaN where nothing was sent."""
    near: Sequence[Neighbourhood] | None = None
    """For the checks on a site that changes: the neighbours that agents knew of in each slot."""
    discarded: Counts | None = None
    """Those of `dropped` that a policy dropped. None if there were none."""

    @property
    def slots(self) -> int:
        return len(self.queue)

    @property
    def delivered(self) -> Flags:
        return self.delay > 0

    def since(self, slot: int) -> "Block":
        """Its rows from that slot on, which is then slot 0."""
        rows = slice(max(slot - self.first_slot, 0), None)
        arrays: dict[str, Any] = {
            name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)
        }
        return replace(self, first_slot=max(self.first_slot - slot, 0), near=None, **arrays)
