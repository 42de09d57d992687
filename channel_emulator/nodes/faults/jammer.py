"""A transmitter outside the network."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Literal, Self

from pydantic import Field

from air_interface import streams
from channel_emulator.faults.schedule import Position, Probability
from channel_emulator.nodes.decoding import Burst, milliwatts
from channel_emulator.nodes.faults.base import NodeFault, NodeScope
from channel_emulator.nodes.settings import ChannelNumber
from channel_emulator.settings import Dbm


class Jammer(NodeFault):
    """It sends `power_dbm` from `position`. Without one, that power arrives at each of its nodes.

    It covers `channels`, or else all. In each `burst_ms` it is on with the chance `duty`.
    """

    kind: Literal["jammer"] = "jammer"
    position: Position | None = None
    """In metres, on a site with a map."""
    power_dbm: Dbm = 0.0
    """As sent, or as it arrives."""
    channels: Annotated[list[ChannelNumber], Field(min_length=1)] | None = None
    """A list."""
    duty: Probability = 1.0
    """Its share of the time."""
    burst_ms: Annotated[float, Field(ge=0.1, le=1e9)] = 10.0
    """How long it keeps to each choice."""

    @classmethod
    def random(cls, chance: Random, nodes: list[str], at_s: float, until_s: float | None) -> Self:
        power_dbm, duty = chance.choice([-85.0, -50.0]), chance.choice([0.3, 1.0])
        return cls(nodes=list(nodes), at_s=at_s, until_s=until_s, power_dbm=power_dbm, duty=duty)

    def bursts(
        self, scope: NodeScope, node: int, channel: int, start: int, end: int
    ) -> Iterator[Burst]:
        if node not in scope.members or (self.channels and channel not in self.channels):
            return
        mw, burst_us = self._mw_at(scope, node, start), round(1000 * self.burst_ms)
        for number in range(start // burst_us, (end - 1) // burst_us + 1):
            if streams.uniform(scope.key, number, 0) < self.duty:
                yield max(start, number * burst_us), min(end, (number + 1) * burst_us), mw

    def _mw_at(self, scope: NodeScope, node: int, time: int) -> float:
        if self.position is None:
            return milliwatts(self.power_dbm)
        return scope.world.mw_from(self.position, self.power_dbm, node, time / 1e6)
