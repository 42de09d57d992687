"""The agent stands still and its radio is silent. It keeps its state, and its queue fills."""

from typing import Literal

from channel_emulator.slotted.faults.base import TargetedFault
from channel_emulator.slotted.record import State


class Freeze(TargetedFault):
    kind: Literal["freeze"] = "freeze"

    state = State.FROZEN
