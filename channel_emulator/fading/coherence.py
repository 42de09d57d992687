"""Fading that lasts: a pair keeps one draw for a block of slots.

Each pair's blocks begin at an offset of its own, so that not all change at once. Any one slot has
the fading model's law, and slots k apart have the correlation 1 - k / length.
"""

import numpy as np

from channel_emulator import draws
from channel_emulator.geometry import Indices

OFFSETS = 2**62  # in the place of a slot's number, which never gets there


def fading_bits(
    keys: draws.Keys, slots: int | Indices, transmitters: int | Indices, length: int
) -> draws.Keys:
    """The draw behind each pair's fading. `keys` are those of the pairs' receivers."""
    if length > 1:
        offsets = draws.step(draws.step(keys, OFFSETS), transmitters) % np.uint64(length)
        slots = (slots + offsets.astype(np.intp)) // length
    return draws.step(draws.step(keys, slots), transmitters)
