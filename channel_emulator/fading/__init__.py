"""Small-scale fading, one model to a file. Every power gain has mean 1."""

from channel_emulator.fading.base import Fading
from channel_emulator.fading.nakagami import Nakagami
from channel_emulator.fading.none import NoFading
from channel_emulator.fading.rayleigh import Rayleigh
from channel_emulator.fading.rician import Rician
from channel_emulator.settings import Propagation


def fading_of(channel: Propagation) -> Fading:
    if channel.fading == "rician":
        return Rician(channel.rician_k)
    if channel.fading == "nakagami":
        return Nakagami(channel.nakagami_m)
    return NoFading() if channel.fading == "none" else Rayleigh()
