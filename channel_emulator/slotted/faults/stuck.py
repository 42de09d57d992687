"""The transmitter radiates in every data slot. Packets go only when its agent sends."""

from typing import Literal

from channel_emulator.slotted.faults.base import Scope, TargetedFault


class Stuck(TargetedFault):
    kind: Literal["stuck"] = "stuck"

    def carriers(self, scope: Scope) -> frozenset[int]:
        return scope.links
