"""Random numbers as a pure function of (seed, stream, link, slot, index).

Each coordinate picks one output of a SplitMix64 generator seeded by the step before. No
generator state exists, so neither message order nor a restart can change a draw.
"""

import sys
from array import array
from enum import IntEnum

MASK = 2**64 - 1
GAMMA = 0x9E3779B97F4A7C15
MULTIPLIER_1 = 0xBF58476D1CE4E5B9
MULTIPLIER_2 = 0x94D049BB133111EB


class Stream(IntEnum):
    """Stored results depend on these numbers: add to them, never renumber."""

    POLICY = 0
    SHARED = 1
    ARRIVALS = 2
    FADING = 3
    LAYOUT = 4
    SHADOWING = 5
    SHARED_RADIO = 6
    MOTION = 7
    CONTROL_FADING = 8
    FRAME_FADING = 9
    BIT_ERRORS = 10
    CLOCKS = 11
    FAULTS = 2**32  # plus a checksum of the fault's kind


def step(state: int, position: int) -> int:
    """Output number `position`, counted from 0, of SplitMix64 seeded with `state`."""
    z = (state + GAMMA * (position + 1)) & MASK
    z = ((z ^ (z >> 30)) * MULTIPLIER_1) & MASK
    z = ((z ^ (z >> 27)) * MULTIPLIER_2) & MASK
    return z ^ (z >> 31)


def link_key(seed: int, stream: int, link: int) -> int:
    """The part of a draw that stays the same for a whole run."""
    return step(step(seed, stream), link)


def uniform(key: int, slot: int, index: int) -> float:
    """A number in [0, 1) with 53 random bits."""
    return (step(step(key, slot), index) >> 11) * 2.0**-53


# Python's cost is for each operation on an integer, whatever its length. So one long integer
# holds many slots' numbers, in lanes that are wide enough for a product.
SLOTS_AT_ONCE = 64
_ONES = sum(1 << 128 * lane for lane in range(SLOTS_AT_ONCE))
_MASKS, _GAMMAS = MASK * _ONES, GAMMA * _ONES
_RISING_GAMMAS = sum(GAMMA * lane << 128 * lane for lane in range(SLOTS_AT_ONCE))


class Draws:
    """`uniform` for one key, for a caller that goes from slot to slot."""

    __slots__ = ("_first_draws", "_first_slot", "_key", "_slot_keys")

    def __init__(self, key: int) -> None:
        self._key = key
        self._first_slot = -SLOTS_AT_ONCE

    def uniform(self, slot: int, index: int) -> float:
        lane = slot - self._first_slot
        if not 0 <= lane < SLOTS_AT_ONCE:
            self._work_ahead(slot)
            lane = 0
        bits = step(self._slot_keys[lane], index) >> 11 if index else self._first_draws[lane]
        return bits * 2.0**-53

    def _work_ahead(self, slot: int) -> None:
        keys = _mixed(((self._key + GAMMA * (slot + 1)) & MASK) * _ONES + _RISING_GAMMAS)
        self._first_slot = slot
        self._slot_keys = _lanes_of(keys)
        self._first_draws = _lanes_of(_mixed(keys + _GAMMAS) >> 11)


def _mixed(z: int) -> int:
    z &= _MASKS
    z = ((z ^ (z >> 30)) & _MASKS) * MULTIPLIER_1 & _MASKS
    z = ((z ^ (z >> 27)) & _MASKS) * MULTIPLIER_2 & _MASKS
    return (z ^ (z >> 31)) & _MASKS


def _lanes_of(z: int) -> "array[int]":
    lanes = array("Q", z.to_bytes(16 * SLOTS_AT_ONCE, sys.byteorder))
    return lanes[::2] if sys.byteorder == "little" else lanes[::-2]
