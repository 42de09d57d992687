"""The chance that a frame survives, given all that overlaps it."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Protocol

Burst = tuple[int, int, float]
"""Unwanted power at one node: its start, its end and its milliwatts."""

_TERMS = [((-1) ** k * math.comb(16, k), 20 * (1 / k - 1)) for k in range(2, 17)]
_FLAWLESS_SINR = 5.0  # the bit error rate is below 1e-21


class Decoder(Hashable, Protocol):
    def survives(self, sinr: float, duration_us: int) -> float: ...


def milliwatts(dbm: float) -> float:
    return float(10 ** (dbm / 10))


@lru_cache(maxsize=4096)
def bit_error_rate(sinr: float) -> float:
    """Of O-QPSK at 2.4 GHz, by annex E of IEEE 802.15.4."""
    return 8 / 15 / 16 * sum(factor * math.exp(slope * sinr) for factor, slope in _TERMS)


class OQpsk:
    def __init__(self, byte_us: float) -> None:
        self._bits_per_us = 8 / byte_us

    def survives(self, sinr: float, duration_us: int) -> float:
        if sinr >= _FLAWLESS_SINR:
            return 1.0
        return math.pow(1 - bit_error_rate(sinr), duration_us * self._bits_per_us)


class Threshold:
    def __init__(self, least_sinr: float) -> None:
        self._least_sinr = least_sinr

    def survives(self, sinr: float, duration_us: int) -> float:
        return float(sinr >= self._least_sinr)


def stretches(bursts: Sequence[Burst], start: int, end: int) -> Iterator[tuple[int, float]]:
    """The length and the power of each part of this time in which the power stays the same."""
    edges = {start, end, *(edge for burst in bursts for edge in burst[:2] if start < edge < end)}
    for first, last in pairwise(sorted(edges)):
        yield last - first, _power_at(bursts, first)


def peak(bursts: Sequence[Burst], start: int) -> float:
    """The most power from this time on. It can rise only where a burst begins."""
    if len(bursts) < 2:
        return bursts[0][2] if bursts else 0.0
    most = _power_at(bursts, start)
    for on, _, _ in bursts:
        if on > start:
            most = max(most, _power_at(bursts, on))
    return most


def _power_at(bursts: Sequence[Burst], time: int) -> float:
    return sum([mw for on, off, mw in bursts if on <= time < off])
