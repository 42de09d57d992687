from spatial_csma.cli.by_hand import emulator as emulator  # MOVED
