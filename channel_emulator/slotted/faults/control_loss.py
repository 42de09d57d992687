from channel_emulator.slotted.faults.kinds import ControlLoss as ControlLoss  # MOVED  # noqa
