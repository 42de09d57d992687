"""Faults of nodes. A new kind is a subclass of `base.NodeFault`, and an entry here."""

import typing

from channel_emulator.nodes.faults.absence import Crash, Freeze, LateJoin, Leave
from channel_emulator.nodes.faults.base import NodeFault
from channel_emulator.nodes.faults.clocks import ClockDrift, ClockJump
from channel_emulator.nodes.faults.jammer import Jammer
from channel_emulator.nodes.faults.losses import AckLoss, FrameLoss
from channel_emulator.nodes.faults.partition import Partition
from channel_emulator.nodes.faults.stuck import Stuck
from channel_emulator.nodes.faults.surge import Surge

AnyFault = (
    Crash
    | Freeze
    | LateJoin
    | Leave
    | Partition
    | FrameLoss
    | AckLoss
    | Stuck
    | Surge
    | ClockDrift
    | ClockJump
    | Jammer
)
KINDS: dict[str, type[NodeFault]] = {
    kind.model_fields["kind"].default: kind for kind in typing.get_args(AnyFault)
}
