from channel_emulator.site.motion import Laps as Laps  # MOVED  # noqa
from channel_emulator.site.motion import Tracks as Tracks  # MOVED  # noqa
