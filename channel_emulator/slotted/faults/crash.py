"""The agent dies and its queue is lost. At `until`, a new one starts from nothing."""

from typing import Literal

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.base import TargetedFault


class Crash(TargetedFault):
    kind: Literal["crash"] = "crash"

    state = State.CRASHED
