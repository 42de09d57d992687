"""Modelled faults, one kind to a file. `base` has the hooks, and `schedule` applies them."""

import typing

from channel_emulator.faults.ack_loss import AckLoss
from channel_emulator.faults.base import Fault
from channel_emulator.faults.clock_skew import ClockSkew
from channel_emulator.faults.control_loss import ControlLoss
from channel_emulator.faults.corrupt_weights import CorruptWeights
from channel_emulator.faults.crash import Crash
from channel_emulator.faults.delay_weights import DelayWeights
from channel_emulator.faults.discovery_error import DiscoveryError
from channel_emulator.faults.distance_error import DistanceError
from channel_emulator.faults.freeze import Freeze
from channel_emulator.faults.inflate_weight import InflateWeight
from channel_emulator.faults.jammer import Jammer
from channel_emulator.faults.late_join import LateJoin
from channel_emulator.faults.leave import Leave
from channel_emulator.faults.partition import Partition
from channel_emulator.faults.stuck import Stuck
from channel_emulator.faults.surge import Surge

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
