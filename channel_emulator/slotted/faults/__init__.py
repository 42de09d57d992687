"""Faults of links. `base` has the hooks, `kinds` the faults, and `schedule` applies them."""

from channel_emulator.slotted.faults.kinds import AnyFault as AnyFault  # MOVED  # noqa
from channel_emulator.slotted.faults.kinds import KINDS as KINDS  # MOVED  # noqa
