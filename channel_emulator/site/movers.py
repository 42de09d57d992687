from channel_emulator.site.motion import Movers as Movers  # MOVED  # noqa
