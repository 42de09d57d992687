from channel_emulator.slotted.faults.kinds import Jammer as Jammer  # MOVED  # noqa
