"""The PHY of each preset: its timing, and the chance that a frame survives at a given SINR."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from air_interface.nodes.messages import Transceiver
from channel_emulator.nodes.settings import ChannelSettings, RadioSettings

_TERMS = [((-1) ** k * math.comb(16, k), 20 * (1 / k - 1)) for k in range(2, 17)]
_FLAWLESS_SINR = 5.0  # above this, the BER is below 1e-21
_BUSY_ABOVE_NOISE_DB = 3  # the power of the noise and of a frame that is as strong

ErrorModel = Callable[[float, int], float]
"""The chance that a frame survives a SINR for this many microseconds."""


def milliwatts(dbm: float) -> float:
    return float(10 ** (dbm / 10))


@lru_cache(maxsize=4096)
def bit_error_rate(sinr: float) -> float:
    """The BER of O-QPSK at 2.4 GHz, by annex E of IEEE 802.15.4."""
    return 8 / 15 / 16 * sum(factor * math.exp(slope * sinr) for factor, slope in _TERMS)


def _by_bit_errors(bits_per_us: float, sinr: float, duration_us: int) -> float:
    if sinr >= _FLAWLESS_SINR:
        return 1.0
    return math.pow(1 - bit_error_rate(sinr), duration_us * bits_per_us)


def _by_threshold(least_sinr: float, sinr: float, duration_us: int) -> float:
    return float(sinr >= least_sinr)


class Phy(NamedTuple):
    transceiver: Transceiver
    preamble_us: int
    """For this long after a frame begins, a stronger frame can capture the receiver."""
    survives: ErrorModel

    def least_sinr(self, frame_bytes: int) -> float:
        """The SINR at which half of the frames of this length survive, to within 0.1 dB."""
        return _least_sinr(self.survives, self.transceiver.airtime_us(frame_bytes))


@lru_cache(maxsize=16)
def _least_sinr(survives: ErrorModel, duration_us: int) -> float:
    ladder = (10 ** (tenths / 100) for tenths in range(-1000, 1010))
    return next(sinr for sinr in ladder if survives(sinr, duration_us) >= 0.5)


def phy_of(radio: RadioSettings, channel: ChannelSettings) -> Phy:
    byte_us = 8e6 / radio.bit_rate
    if radio.preset == "802.15.4":  # its times are counts of symbols, two to a byte
        times = 5 * byte_us, 6 * byte_us, 4 * byte_us, 10 * byte_us
        survives = partial(_by_bit_errors, 8 / byte_us)
    else:
        times = 16, 16 + 4 + (16 + 6) / 8 * byte_us, 4, 9
        survives = partial(_by_threshold, channel.sir_threshold)
    preamble_us, overhead_us, assessment_us, backoff_us = times
    usual_busy_dbm = max(radio.sensitivity_dbm, radio.noise_dbm + _BUSY_ABOVE_NOISE_DB)
    transceiver = Transceiver(
        channel=radio.channel,
        tx_power_dbm=radio.tx_power_dbm,
        sensitivity_dbm=radio.sensitivity_dbm,
        busy_dbm=usual_busy_dbm if radio.busy_dbm is None else radio.busy_dbm,
        overhead_us=float(overhead_us),
        byte_us=byte_us,
        turnaround_us=math.ceil(radio.guard_us),
        assessment_us=math.ceil(assessment_us),
        backoff_us=math.ceil(backoff_us),
    )
    return Phy(transceiver, math.floor(preamble_us), survives)
