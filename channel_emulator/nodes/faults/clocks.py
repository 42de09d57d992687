from channel_emulator.nodes.faults.kinds import ClockDrift as ClockDrift  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import ClockJump as ClockJump  # MOVED  # noqa
