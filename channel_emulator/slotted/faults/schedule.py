from channel_emulator.slotted.schedule import FaultSchedule as FaultSchedule  # MOVED  # noqa
