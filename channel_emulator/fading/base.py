"""What a fading model provides."""

from typing import Protocol

from channel_emulator.draws import Keys
from channel_emulator.geometry import Floats


class Fading(Protocol):
    @property
    def steepness(self) -> float:
        """s, such that 1 / (1 + x^s) has the value and slope of P(gain > x * other gain) at x = 1.

        For a gain with density p, that makes s four times the integral of x p(x)^2.
        """

    def gains(self, bits: Keys) -> Floats:
        """One power gain for each 64-bit draw."""

    def exceeds(self, level: Floats) -> Floats:
        """P(gain >= level)."""
