"""A transmitter outside the network. Its power is relative to that of a link."""

from random import Random
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from air_interface import streams
from channel_emulator.faults.schedule import Position, Probability
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.faults.base import Fault, Scope


class Jammer(Fault):
    kind: Literal["jammer"] = "jammer"
    position: Position | None = None
    """[x, y] or [x, y, z]; with none, it matches each link's own signal."""
    power: Annotated[float, Field(gt=0, le=1e12)] = 1.0
    """It fades, and is never nearer than a link's own transmitter."""
    duty: Probability = 1.0
    """The share of slots."""
    control: bool = False
    """Under ideal control, links in its reach lose all control frames."""

    radiates = True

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
        return self.power * self._exposure(scope)[0][receivers]

    def _is_on(self, scope: Scope) -> bool:
        return streams.uniform(scope.key, scope.slot, 0) < self.duty

    def _in_reach(self, scope: Scope) -> frozenset[int]:
        return self._exposure(scope)[1]

    def _exposure(self, scope: Scope) -> tuple[Floats, frozenset[int]]:
        """The gain to each receiver, which is zero for links not chosen, and the links in reach."""
        site, chosen = scope.site, list(scope.links)
        if scope.memory.get("site") is not site:
            gains, reach = np.zeros(site.links), scope.links
            if self.position is None:
                gains[chosen] = site.own_gains[chosen]
            else:
                assert site.receivers is not None
                apart = np.linalg.norm(
                    site.shortest(site.receivers - [*self.position, 0.0][:3]), axis=1
                )
                distances = np.maximum(apart, site.lengths)  # no nearer than its own transmitter
                gains[chosen] = site.budget.path_gains(distances[chosen])
                reach = reach.intersection(np.flatnonzero(distances <= site.budget.reach).tolist())
            scope.memory.update(site=site, exposure=(gains, reach))
        exposure: tuple[Floats, frozenset[int]] = scope.memory["exposure"]
        return exposure
