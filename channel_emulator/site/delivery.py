"""A delivery ratio holds at the power at which it was measured, and follows the level from there.

A frame is taken to be lost when Rayleigh fading brings it below its pair's threshold. That is the
one which explains the pair's ratio, from the radio's sensitivity up to 10 dB above it. The losses
that it leaves unexplained, as on a strong link with a poor ratio, stay as they are.
"""

import numpy as np

from channel_emulator.geometry import Floats

_HIGHEST_THRESHOLD = 10
_NEXT_TO_NOTHING = 1e-3


def ratios_at(ratios: Floats, margins: Floats, boost: Floats | float) -> Floats:
    """`margins` are the levels as measured, over the weakest that a radio receives.

    `boost` is the transmit power over the measured one. Neither is in dB.
    """
    with np.errstate(all="ignore"):
        threshold = np.clip(-np.log(ratios), 1 / margins, _HIGHEST_THRESHOLD / margins)
        change = np.exp(threshold * (1 - 1 / boost))
        arrives = (ratios > 0) & (margins > 0) & (change >= _NEXT_TO_NOTHING)
        return np.where(arrives, np.minimum(ratios * change, 1), 0.0)
