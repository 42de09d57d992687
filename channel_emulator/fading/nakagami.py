"""Nakagami-m: the power gain has a gamma distribution. With m = 1 it is Rayleigh."""

import math

import numpy as np
from scipy import special

from channel_emulator import draws
from channel_emulator.geometry import Floats


class Nakagami:
    def __init__(self, m: float) -> None:
        self._m = m
        self.steepness = 4 * math.exp(-special.betaln(m, m) - m * math.log(4))

    def gains(self, bits: draws.Keys) -> Floats:
        return np.asarray(special.gammaincinv(self._m, draws.to_unit(bits)) / self._m)

    def exceeds(self, level: Floats) -> Floats:
        return np.asarray(special.gammaincc(self._m, self._m * level))
