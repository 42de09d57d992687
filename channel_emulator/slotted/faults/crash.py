from channel_emulator.slotted.faults.kinds import Crash as Crash  # MOVED  # noqa
