from channel_emulator.nodes.faults.kinds import Crash as Crash  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import Freeze as Freeze  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import Leave as Leave  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import LateJoin as LateJoin  # MOVED  # noqa
