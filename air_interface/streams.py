"""Random numbers as a pure function of (seed, stream, link, slot, index).

Each coordinate picks one output of a SplitMix64 generator seeded by the step before. No
generator state exists, so neither message order nor a restart can change a draw.
"""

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
