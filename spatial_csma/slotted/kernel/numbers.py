"""Random streams, fading, and sets of bits."""

import math
from typing import Any

import numpy as np

from air_interface import streams
from channel_emulator.fading import OFFSETS
from channel_emulator.slotted.media.base import FAINTEST
from spatial_csma.slotted.kernel.compiler import compiled, lowest_bit
from spatial_csma.slotted.kernel.state import FADINGS, NONE, Air
from spatial_csma.slotted.kernel.structs import Rows

_RAYLEIGH, _NO_FADING = FADINGS.index("rayleigh"), FADINGS.index("none")
_GAMMA, _MULTIPLIER_1, _MULTIPLIER_2 = map(
    np.uint64, (streams.GAMMA, streams.MULTIPLIER_1, streams.MULTIPLIER_2)
)


@compiled
def step(state: Any, position: int) -> Any:
    z = state + _GAMMA * np.uint64(position + 1)
    z = (z ^ (z >> np.uint64(30))) * _MULTIPLIER_1
    z = (z ^ (z >> np.uint64(27))) * _MULTIPLIER_2
    return z ^ (z >> np.uint64(31))


@compiled
def unit(bits: Any) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@compiled
def uniform(key: int, slot: int, index: int) -> float:
    return unit(step(step(key, slot), index))


@compiled
def fading_bits(air: Air, receiver: int, transmitter: int) -> Any:
    key, slot = air.fading_keys[receiver], air.slot
    if air.coherence > 1:
        offset = step(step(key, OFFSETS), transmitter) % np.uint64(air.coherence)
        slot = (slot + int(np.int64(offset))) // air.coherence
    return step(step(key, slot), transmitter)


@compiled
def fading(air: Air, bits: Any) -> float:
    if air.fading == _NO_FADING:
        return 1.0
    scattered, k = -math.log(1.0 - unit(bits)), air.rician_k
    if air.fading == _RAYLEIGH:
        return scattered
    angle = 2 * math.pi * unit(step(bits, 0))
    return (k + scattered + 2 * math.sqrt(k * scattered) * math.cos(angle)) / (k + 1)


@compiled
def dbm(air: Air, power: float) -> float:
    return 10 * math.log10(max(power, FAINTEST)) + air.unit_dbm


@compiled
def include(words: Rows[int], first_word: int, member: int) -> None:
    words[first_word + (member >> 6)] |= 1 << (member & 63)


@compiled
def take_lowest(words: Rows[int], first_word: int, count: int, at_least: int) -> int:
    """Remove and return the set's lowest member, or NONE. None may be below `at_least`."""
    word = at_least >> 6
    while word < count:
        bits = words[first_word + word]
        if bits:
            words[first_word + word] = bits & (bits - 1)
            return 64 * word + lowest_bit(bits)
        word += 1
    return NONE


@compiled
def place_of(starts: Rows[int], members: Rows[int], link: int, other: int) -> int:
    """Where `other` stands in the link's ascending row, or NONE."""
    low, high = starts[link], starts[link + 1]
    while low < high:
        middle = (low + high) >> 1
        if members[middle] == other:
            return middle
        low, high = (middle + 1, high) if members[middle] < other else (low, middle)
    return NONE
