"""No fading: a frame's fate follows from the distances alone."""

import math

import numpy as np

from channel_emulator import draws
from channel_emulator.geometry import Floats


class NoFading:
    steepness = math.inf

    def gains(self, bits: draws.Keys) -> Floats:
        return np.ones(bits.shape)

    def exceeds(self, level: Floats) -> Floats:
        return np.where(level <= 1, 1.0, 0.0)
