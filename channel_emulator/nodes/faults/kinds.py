"""Every kind of fault of nodes. A new kind is a class here, and an entry in `AnyFault`."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from air_interface import streams
from air_interface.nodes import frames
from channel_emulator.faults.base import (
    Position,
    Probability,
    RandomLoss,
    Separation,
    kinds_by_name,
)
from channel_emulator.lockstep.presence import State
from channel_emulator.nodes.faults.base import NodeFault, NodeScope, TargetedFault
from channel_emulator.nodes.phy import milliwatts
from channel_emulator.nodes.settings import ChannelNumber, Seconds, microseconds
from channel_emulator.nodes.transmission import Burst, Transmission
from channel_emulator.settings import Dbm


class Crash(TargetedFault):
    """The node stops, and loses its queued packets and any new ones. At `until_s` it reboots."""

    kind: Literal["crash"] = "crash"
    state = State.CRASHED


class Freeze(TargetedFault):
    """The processor halts and the radio receives nothing. Timers and packets wait until the end."""

    kind: Literal["freeze"] = "freeze"
    state = State.FROZEN


class LateJoin(TargetedFault):
    """The node and its traffic do not exist before `at_s`."""

    kind: Literal["late-join"] = "late-join"
    at_s: Annotated[Seconds, Field(gt=0)]
    until_s: None = None
    state = State.AWAY
    from_the_start = True

    @property
    def span(self) -> tuple[int, int]:
        return 0, microseconds(self.at_s)

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        return cls(nodes=list(nodes), at_s=max(at_s, 0.001))


class Leave(TargetedFault):
    """The node stops as in a crash, but generates no packets while it is away."""

    kind: Literal["leave"] = "leave"
    state = State.AWAY


class Partition(Separation, TargetedFault):
    """No frame is received across the border between these nodes and the rest."""

    kind: Literal["partition"] = "partition"

    def shields(self, scope: NodeScope, frame: Transmission, node: int) -> bool:
        return not self.interference and self.spoils(scope, frame, node)

    def spoils(self, scope: NodeScope, frame: Transmission, node: int) -> bool:
        return (frame.sender in scope.members) != (node in scope.members)


class _Loss(RandomLoss, NodeFault):
    def spoils(self, scope: NodeScope, frame: Transmission, node: int) -> bool:
        if node not in scope.members:
            return False
        key = streams.step(scope.key, node)
        return streams.uniform(key, frame.start, frame.sender) < self.probability


class FrameLoss(_Loss):
    """The nodes lose received frames at random. A lost frame still interferes, and CCA sees it."""

    kind: Literal["frame-loss"] = "frame-loss"


class AckLoss(_Loss):
    """Like `frame-loss`, but the nodes lose only ACKs."""

    kind: Literal["ack-loss"] = "ack-loss"

    def spoils(self, scope: NodeScope, frame: Transmission, node: int) -> bool:
        return frames.is_ack(frame.data) and super().spoils(scope, frame, node)


class Stuck(TargetedFault):
    """The radio sends a carrier on the channel that it last used, and no frame gets in or out."""

    kind: Literal["stuck"] = "stuck"
    sends_carrier = True

    def shields(self, scope: NodeScope, frame: Transmission, node: int) -> bool:
        return frame.sender in scope.members or node in scope.members

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterator[Burst]:
        site = scope.deployment
        for sender in sorted(scope.members) if node not in scope.members else ():
            for on, off in scope.channel_history.spans_on(sender, channel, start, end):
                gain = site.paths.gains(np.array([sender]), np.array([node]), channel, on / 1e6)[0]
                if mw := float(gain) * milliwatts(site.powers_dbm[sender] - site.first_metre_db):
                    yield on, off, mw


class Surge(NodeFault):
    """The nodes generate packets more often, or less."""

    kind: Literal["surge"] = "surge"
    factor: Annotated[float, Field(ge=0, le=1e4)] = 2.0
    """The packet rate is multiplied by this, so 0 stops the traffic."""

    chaos_values: ClassVar = {"factor": [0.0, 2.0, 10.0]}

    def rate_factor(self) -> float:
        return self.factor


class ClockDrift(TargetedFault):
    """The node's clock runs fast or slow. Its timer and its receive windows follow the clock."""

    kind: Literal["clock-drift"] = "clock-drift"
    ppm: Annotated[float, Field(ge=-1e5, le=1e5)] = 100.0
    """The drift that is added to the clock's own. A negative one slows the clock."""

    chaos_values: ClassVar = {"ppm": [-5000.0, -100.0, 100.0, 5000.0]}

    def drift_ppm(self) -> float:
        return self.ppm


class ClockJump(TargetedFault):
    """The node's clock jumps at `at_s`."""

    kind: Literal["clock-jump"] = "clock-jump"
    by_ms: Annotated[float, Field(ge=-1e9, le=1e9)] = 10.0
    """How far it jumps ahead. A negative number sets it back."""
    until_s: None = None

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        return cls(nodes=list(nodes), at_s=at_s, by_ms=chance.choice([-1000.0, -3.0, 3.0, 1000.0]))

    def jump_us(self) -> int:
        return round(1000 * self.by_ms)


class Jammer(NodeFault):
    """A transmitter outside the network interferes at the nodes, and CCA sees it."""

    kind: Literal["jammer"] = "jammer"
    position: Position | None = None
    """Its place in metres, on a site with a map."""
    power_dbm: Dbm = 0.0
    """Its transmit power. With no `position`, this is the power that arrives at each node."""
    channels: Annotated[list[ChannelNumber], Field(min_length=1)] | None = None
    """The list of channels that it jams. By default it jams all."""
    duty: Probability = 1.0
    """The chance that it is on in each period of `burst_ms`."""
    burst_ms: Annotated[float, Field(ge=0.1, le=1e9)] = 10.0
    """The length of the periods for which it is on or off."""

    chaos_values: ClassVar = {"power_dbm": [-85.0, -50.0], "duty": [0.3, 1.0]}

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterator[Burst]:
        if node not in scope.members or (self.channels and channel not in self.channels):
            return
        if self.position is None:
            mw = milliwatts(self.power_dbm)
        else:
            mw = scope.deployment.mw_from(self.position, self.power_dbm, node, start / 1e6)
        burst_us = round(1000 * self.burst_ms)
        for number in range(start // burst_us, (end - 1) // burst_us + 1):
            if streams.uniform(scope.key, number, 0) < self.duty:
                yield max(start, number * burst_us), min(end, (number + 1) * burst_us), mw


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
KINDS: dict[str, type[NodeFault]] = kinds_by_name(AnyFault)
