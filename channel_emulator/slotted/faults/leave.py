"""The link leaves the network, and its traffic with it. At `until`, it joins anew."""

from typing import Literal

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.base import TargetedFault


class Leave(TargetedFault):
    kind: Literal["leave"] = "leave"

    state = State.AWAY
