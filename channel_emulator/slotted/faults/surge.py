from channel_emulator.slotted.faults.kinds import Surge as Surge  # MOVED  # noqa
