"""The agent stands still and its radio is silent. It keeps its state, and its queue fills."""

from typing import Literal

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.base import TargetedFault


class Freeze(TargetedFault):
    kind: Literal["freeze"] = "freeze"

    state = State.FROZEN
