"""Many series of timed rows, and which row of each is in force at a time."""

import numpy as np

from channel_emulator.geometry import Floats, Indices

_ALL = slice(None)


class Steps:
    def __init__(self, series: Indices, times_s: Floats) -> None:
        """Rows are sorted by series, then time. Series count from 0, and none is empty."""
        self._times_s, ranks = np.unique(times_s, return_inverse=True)
        # The keys are whole numbers, because a time plus an offset would be rounded.
        self._keys = series * len(self._times_s) + ranks
        self._bases = np.arange(series[-1] + 1) * len(self._times_s)
        self._firsts = self._keys.searchsorted(self._bases)

    def epoch(self, time_s: float) -> int:
        """A number that stays the same for as long as no row begins."""
        return begun(self._times_s, time_s)

    def rows(self, epoch: int, series: Indices | slice = _ALL) -> Indices:
        """The latest row of each series, or its first row if none has begun."""
        latest = self._keys.searchsorted(self._bases[series] + epoch) - 1
        return np.asarray(np.maximum(latest, self._firsts[series]))


def begun(times_s: Floats, time_s: float) -> int:
    """How many of the ascending times have come."""
    # A slot's start is a product, and must not miss a row's time by its last bit.
    return int(times_s.searchsorted(time_s * (1 + 1e-12), "right"))
