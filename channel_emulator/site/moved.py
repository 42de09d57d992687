from channel_emulator.site.path_loss import PathLossPaths as MovablePaths  # MOVED  # noqa
