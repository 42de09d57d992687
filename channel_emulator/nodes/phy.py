"""Each preset's timing, and how its frames survive."""

import math
from functools import lru_cache
from typing import NamedTuple

from air_interface.nodes.messages import Transceiver
from channel_emulator.nodes.decoding import Decoder, OQpsk, Threshold
from channel_emulator.nodes.settings import ChannelSettings, RadioSettings

_BUSY_ABOVE_NOISE_DB = 3  # the power of the noise and of a frame that is as strong


class Phy(NamedTuple):
    transceiver: Transceiver
    preamble_us: int
    """Until it is over, a stronger frame can take the lock."""
    decoder: Decoder

    def least_sinr(self, frame_bytes: int) -> float:
        """At which half of such frames survive, to 0.1 dB."""
        return _least_sinr(self.decoder, self.transceiver.airtime_us(frame_bytes))


@lru_cache(maxsize=16)
def _least_sinr(decoder: Decoder, duration_us: int) -> float:
    ladder = (10 ** (tenths / 100) for tenths in range(-1000, 1010))
    return next(sinr for sinr in ladder if decoder.survives(sinr, duration_us) >= 0.5)


def phy_of(radio: RadioSettings, channel: ChannelSettings) -> Phy:
    byte_us = 8e6 / radio.bit_rate
    decoder: Decoder
    if radio.preset == "802.15.4":  # whose times are counts of symbols, two to a byte
        times = 5 * byte_us, 6 * byte_us, 4 * byte_us, 10 * byte_us
        decoder = OQpsk(byte_us)
    else:
        times = 16, 16 + 4 + (16 + 6) / 8 * byte_us, 4, 9
        decoder = Threshold(channel.sir_threshold)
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
    return Phy(transceiver, math.floor(preamble_us), decoder)
