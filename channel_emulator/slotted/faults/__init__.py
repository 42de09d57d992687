"""Modelled faults, one kind to a file. `base` has the hooks, and `schedule` applies them."""

import typing

from channel_emulator.slotted.faults.ack_loss import AckLoss
from channel_emulator.slotted.faults.base import Fault
from channel_emulator.slotted.faults.clock_skew import ClockSkew
from channel_emulator.slotted.faults.control_loss import ControlLoss
from channel_emulator.slotted.faults.corrupt_weights import CorruptWeights
from channel_emulator.slotted.faults.crash import Crash
from channel_emulator.slotted.faults.delay_weights import DelayWeights
from channel_emulator.slotted.faults.discovery_error import DiscoveryError
from channel_emulator.slotted.faults.distance_error import DistanceError
from channel_emulator.slotted.faults.freeze import Freeze
from channel_emulator.slotted.faults.inflate_weight import InflateWeight
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.faults.late_join import LateJoin
from channel_emulator.slotted.faults.leave import Leave
from channel_emulator.slotted.faults.partition import Partition
from channel_emulator.slotted.faults.stuck import Stuck
from channel_emulator.slotted.faults.surge import Surge

AnyFault = (
    Crash
    | Freeze
    | LateJoin
    | Leave
    | ControlLoss
    | CorruptWeights
    | DelayWeights
    | DiscoveryError
    | DistanceError
    | AckLoss
    | Partition
    | Jammer
    | Stuck
    | InflateWeight
    | ClockSkew
    | Surge
)
KINDS: dict[str, type[Fault]] = {
    kind.model_fields["kind"].default: kind for kind in typing.get_args(AnyFault)
}
