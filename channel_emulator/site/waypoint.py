from channel_emulator.site.motion import RandomWaypoint as RandomWaypoint  # MOVED  # noqa
