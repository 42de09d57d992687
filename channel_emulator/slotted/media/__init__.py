"""Who hears which control frame, one medium to a file."""

from channel_emulator.slotted.media.base import Medium, Moment
from channel_emulator.slotted.media.faded import FadedMedium
from channel_emulator.slotted.media.ideal import IdealMedium
from channel_emulator.slotted.world import LinkWorld

__all__ = ["Medium", "Moment", "medium_of"]


def medium_of(world: LinkWorld) -> Medium:
    return FadedMedium(world) if world.channel.control == "faded" else IdealMedium()
