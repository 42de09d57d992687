"""Faults of nodes. `base` has the hooks and applies them, and `kinds` has the faults."""

from channel_emulator.nodes.faults.kinds import AnyFault as AnyFault  # MOVED  # noqa
from channel_emulator.nodes.faults.kinds import KINDS as KINDS  # MOVED  # noqa
