"""What is left of a welcome under `no-knowledge`."""

from msgspec.structs import replace

from air_interface.slotted.knowledge import Channel
from air_interface.slotted.messages import Welcome


def bare_welcome(welcome: Welcome) -> Welcome:
    channel = Channel(0.0, 0.0, welcome.channel.sir_threshold, 0.0)
    radio = replace(welcome.radio, untold=True)
    return replace(welcome, links=0, channel=channel, neighbours=(), radio=radio)
