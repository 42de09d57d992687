"""Delay percentiles in bounded memory. They are exact up to 127 ticks, and then within 1 %."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatial_csma.results.summary import Delay

PERCENTILES = (50, 95, 99)
_BINS_PER_OCTAVE = 64


class DelayHistogram:
    def __init__(self, members: int) -> None:
        self._counts = np.zeros((members, 2 * _BINS_PER_OCTAVE), np.int32)

    def grow(self, members: int) -> None:
        self._counts = np.pad(self._counts, ((0, members - len(self._counts)), (0, 0)))

    def add(self, members: NDArray[np.intp], delays: NDArray[np.signedinteger[Any]]) -> None:
        # A bin's number is like a float with a short mantissa: the shift, then the bits kept.
        shift = np.maximum(np.frexp(delays)[1] - _BINS_PER_OCTAVE.bit_length(), 0)
        bins = shift * _BINS_PER_OCTAVE + (delays >> shift)
        missing = bins.max(initial=0) + 1 - self._counts.shape[1]
        if missing > 0:
            self._counts = np.pad(self._counts, ((0, 0), (0, missing)))
        np.add.at(self._counts, (members, bins), np.int32(1))

    def counts(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The delays that occurred among all members, ascending, and how often each did."""
        counts = self._counts.sum(axis=0)
        bins = np.flatnonzero(counts)
        return np.array(list(map(_middle, bins.tolist())), np.int64), counts[bins]

    def delay(self, mean: float | None, member: int | None) -> Delay:
        """The delay with this mean and its percentiles, for one member or for all together."""
        counts = self._counts.sum(axis=0) if member is None else self._counts[member]
        cumulative: NDArray[np.int64] = counts.cumsum()
        if not (total := int(cumulative[-1])):
            return Delay(mean, None, None, None)
        bins = cumulative.searchsorted([total * percent / 100 for percent in PERCENTILES])
        return Delay(mean, *map(_middle, bins.tolist()))


def _middle(bin_number: int) -> int:
    shift = max(bin_number // _BINS_PER_OCTAVE - 1, 0)
    return ((bin_number - shift * _BINS_PER_OCTAVE) << shift) + (1 << shift) // 2
