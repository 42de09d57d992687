"""When each node's application has its next packet."""

import math
from collections import deque

from air_interface import streams
from channel_emulator.nodes.faults.base import FaultEffects
from channel_emulator.nodes.world import NodeWorld


class Traffic:
    def __init__(self, world: NodeWorld, faults: FaultEffects) -> None:
        self.is_saturated = world.traffic.model == "saturated" and world.arrivals is None
        self._world = world
        self._faults = faults
        self._keys = world.keys(streams.Stream.ARRIVALS)
        self._counts = [0] * len(world.ids)
        self._times = [0.0] * len(world.ids)
        """Unrounded, so that a period that is no whole microsecond keeps its rate."""
        self._listed: list[deque[tuple[int, int]]] = [deque() for _ in world.ids]
        for time, node, destination in world.arrivals or ():
            self._listed[node].append((time, destination))

    def next_packet(self, node: int) -> tuple[int, int] | None:
        """Its time and its destination. Saturated traffic has no times of its own."""
        world = self._world
        if world.arrivals is not None:
            return self._listed[node].popleft() if self._listed[node] else None
        destination, gap_us = world.destinations[node], 1e6 * world.intervals_s[node]
        if destination is None or self.is_saturated:
            return None
        count = self._counts[node]
        self._counts[node] += 1
        if world.traffic.model == "poisson":
            gap_us *= -math.log1p(-streams.uniform(self._keys[node], count, 0))
        elif not count:
            gap_us *= streams.uniform(self._keys[node], 0, 0)
        time = self._times[node]
        time = self._faults.after(node, time, gap_us) if self._faults else time + gap_us
        self._times[node] = time
        return (int(time), destination) if time < math.inf else None
