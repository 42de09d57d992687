from channel_emulator.slotted.site.path_loss import TorusSite as TorusSite  # MOVED  # noqa
