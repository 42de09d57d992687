"""A line of sight with K times the power of the scattered paths. With K = 0 it is Rayleigh."""

import numpy as np
from scipy import special

from channel_emulator import draws
from channel_emulator.geometry import Floats


class Rician:
    def __init__(self, k: float) -> None:
        self._k = k
        self.steepness = float((1 + k) * special.i0e(k) + k * special.i1e(k))

    def gains(self, bits: draws.Keys) -> Floats:
        """The two parts add as vectors, with a uniform angle between them."""
        k = self._k
        scattered = -np.log1p(-draws.to_unit(bits))
        angle = 2 * np.pi * draws.to_unit(draws.step(bits, 0))
        return np.asarray((k + scattered + 2 * np.sqrt(k * scattered) * np.cos(angle)) / (k + 1))

    def exceeds(self, level: Floats) -> Floats:
        return np.asarray(1 - special.chndtr(2 * (self._k + 1) * level, 2, 2 * self._k))
