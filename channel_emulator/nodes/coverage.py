"""How strongly each node's frames arrive on average. The site is asked once, until it changes."""

from array import array
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.nodes.world import NodeWorld

_MOST_CELLS_KEPT = 30_000_000


class Reach:
    """Of one sender, on one channel, at one power. Each array has an entry for every node."""

    def __init__(self, mw: "array[float]", ratios: "array[float] | None", faintest: float) -> None:
        self.mw = mw
        self.ratios = ratios
        """Where they were measured: the share of lone frames that arrive."""
        self._faintest = faintest

    @cached_property
    def hearers(self) -> frozenset[int]:
        """All who could ever lock on to it."""
        if self.ratios is None:
            return frozenset(np.flatnonzero(np.frombuffer(self.mw) >= self._faintest).tolist())
        return frozenset(np.flatnonzero(self.ratios).tolist())

    @cached_property
    def at_hearers(self) -> tuple[Indices, Floats]:
        """Their numbers, and the power at each."""
        nodes = np.array(sorted(self.hearers), np.intp)
        return nodes, np.frombuffer(self.mw)[nodes]


class Coverage:
    def __init__(self, world: NodeWorld, best_fading: float) -> None:
        self._paths = world.paths
        self._arriving = world.arriving
        self._faintest = world.sensitivity_mw / best_fading
        self._everyone = np.arange(len(world.ids))
        self._known: dict[tuple[int, int, float], tuple[Hashable, Reach]] = {}

    def reach(self, sender: int, channel: int, power_dbm: float, time: int) -> Reach:
        epoch = self._paths.epoch(time / 1e6) if self._paths.changes_until_s else None
        key = sender, channel if self._paths.varies_by_channel else 0, power_dbm
        known = self._known.get(key)
        if known is None or known[0] != epoch:
            if len(self._known) * len(self._everyone) > _MOST_CELLS_KEPT:
                self._known.clear()
            known = self._known[key] = epoch, self._survey(sender, channel, power_dbm, time / 1e6)
        return known[1]

    def _survey(self, sender: int, channel: int, power_dbm: float, time_s: float) -> Reach:
        mw, ratios = self._arriving(sender, self._everyone, channel, power_dbm, time_s)
        shares = None if ratios is None else array("d", ratios.tobytes())
        return Reach(array("d", mw.tobytes()), shares, self._faintest)
