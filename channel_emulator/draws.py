"""`air_interface.streams` for many links at once. The numbers are the same."""

import numpy as np
from numpy.typing import NDArray

from air_interface import streams
from channel_emulator.geometry import Floats, Indices

Keys = NDArray[np.uint64]

_GAMMA, _MULTIPLIER_1, _MULTIPLIER_2 = (
    np.array(constant, np.uint64)
    for constant in (streams.GAMMA, streams.MULTIPLIER_1, streams.MULTIPLIER_2)
)
_11, _27, _30, _31 = (np.array(bits, np.uint64) for bits in (11, 27, 30, 31))


def step(states: Keys, positions: int | Indices) -> Keys:
    if isinstance(positions, int):
        z = states + np.uint64(streams.GAMMA * (positions + 1) & streams.MASK)
    else:
        z = states + (positions + 1).astype(np.uint64) * _GAMMA
    z ^= z >> _30
    z *= _MULTIPLIER_1
    z ^= z >> _27
    z *= _MULTIPLIER_2
    z ^= z >> _31
    return z


def link_keys(seed: int, stream: int, links: int) -> Keys:
    return step(np.full(links, streams.step(seed, stream), np.uint64), np.arange(links))


def to_unit(bits: Keys) -> Floats:
    return (bits >> _11).astype(np.float64) * 2.0**-53


def uniform(keys: Keys, slots: int | Indices, indices: int | Indices) -> Floats:
    return to_unit(step(step(keys, slots), indices))
