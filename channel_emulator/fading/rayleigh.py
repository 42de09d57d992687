"""No line of sight: the power gain is exponential."""

import numpy as np

from channel_emulator import draws
from channel_emulator.geometry import Floats


class Rayleigh:
    steepness = 1.0

    def gains(self, bits: draws.Keys) -> Floats:
        return -np.log1p(-draws.to_unit(bits))

    def exceeds(self, level: Floats) -> Floats:
        return np.exp(-level)
