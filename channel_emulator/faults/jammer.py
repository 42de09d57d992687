"""A transmitter outside the network. Its power is relative to that of a link."""

from random import Random
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from air_interface import streams
from channel_emulator.faults.base import Fault, Probability, Scope
from channel_emulator.geometry import Floats, Indices

Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]


class Jammer(Fault):
    kind: Literal["jammer"] = "jammer"
    position: Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
    power: Annotated[float, Field(gt=0, le=1e12)] = 1.0
    duty: Probability = 1.0
    control: bool = False

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        """The position is within the unit square; the caller knows the layout, and moves it."""
        return cls(
            at=at,
            until=until,
            position=[chance.random(), chance.random()],
            power=chance.choice([1.0, 100.0]),
            duty=chance.choice([0.3, 1.0]),
            control=chance.random() < 0.5,
        )

    def affected(self, scope: Scope) -> set[int]:
        return set(self._in_reach(scope) or scope.links)

    def unreliable(self, scope: Scope) -> frozenset[int]:
        return self._in_reach(scope) if self.control and self._is_on(scope) else frozenset()

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        return receiver in self.unreliable(scope)

    def outside_power(self, scope: Scope, receivers: Indices) -> Floats | float:
        if not self._is_on(scope):
            return 0.0
        distances = self._distances(scope)[receivers]
        return self.power * distances**-scope.channel.path_loss_exponent

    def _is_on(self, scope: Scope) -> bool:
        return streams.uniform(scope.key, scope.slot, 0) < self.duty

    def _in_reach(self, scope: Scope) -> frozenset[int]:
        if "reach" not in scope.memory:
            near = self._distances(scope) <= scope.channel.close_in_radius
            scope.memory["reach"] = frozenset(np.flatnonzero(near).tolist())
        reach: frozenset[int] = scope.memory["reach"]
        return reach

    def _distances(self, scope: Scope) -> Floats:
        """No nearer than a link's own transmitter, and out of reach for links not chosen."""
        if "distances" not in scope.memory:
            site, chosen = scope.site, list(scope.links)
            apart = site.distances_from(self.position)
            scope.memory["distances"] = np.full(site.links, np.inf)
            scope.memory["distances"][chosen] = np.maximum(apart, site.lengths)[chosen]
        distances: Floats = scope.memory["distances"]
        return distances
