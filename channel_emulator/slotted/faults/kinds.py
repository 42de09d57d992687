"""Every kind of fault of links. A new kind is a class here, and an entry in `AnyFault`."""

from collections import deque
from random import Random
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from air_interface import streams
from air_interface.slotted.control import Values
from channel_emulator.faults.base import (
    Position,
    Probability,
    RandomLoss,
    Separation,
    kinds_by_name,
)
from channel_emulator.geometry import Floats, Indices
from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.base import Fault, Scope, SlotNumber, TargetedFault


class Crash(TargetedFault):
    """The agent dies and its queue is lost. At `until`, a new agent starts with no state."""

    kind: Literal["crash"] = "crash"
    state = State.CRASHED


class Freeze(TargetedFault):
    """The agent is paused and its radio is silent. It keeps its state, and its queue fills."""

    kind: Literal["freeze"] = "freeze"
    state = State.FROZEN


class LateJoin(TargetedFault):
    """The link and its traffic do not exist before `at`."""

    kind: Literal["late-join"] = "late-join"
    at: Annotated[SlotNumber, Field(ge=1)]
    until: None = None
    state = State.AWAY
    from_the_start = True

    @property
    def span(self) -> tuple[int, int]:
        return 0, self.at

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        return cls(links=list(links), at=max(at, 1))


class Leave(TargetedFault):
    """The link leaves the network, and its traffic stops. At `until`, it joins again."""

    kind: Literal["leave"] = "leave"
    state = State.AWAY


class ControlLoss(RandomLoss, Fault):
    """Control frames, questions and replies to or from the links are lost at random."""

    kind: Literal["control-loss"] = "control-loss"
    frames: Annotated[list[str], Field(min_length=1)] | None = None
    """The kinds of frame to lose, such as `INTENT`. By default all kinds are lost."""

    upsets_contention = True
    chaos_values: ClassVar = {
        "frames": [None, None, ["INTENT"], ["DETECT"], ["WEIGHTS"]],
        **RandomLoss.chaos_values,
    }

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        if self.frames and kind.upper() not in map(str.upper, self.frames):
            return False
        involved = sender in scope.links or receiver in scope.links
        return involved and scope.draw() < self.probability


class CorruptWeights(Fault):
    """Numbers in the links' replies and broadcasts get a uniform error, and bytes a flipped bit."""

    kind: Literal["corrupt-weights"] = "corrupt-weights"
    probability: Probability = 1.0
    """The chance that a frame is corrupted."""
    error: Annotated[float, Field(ge=0, le=1e12)] = 5.0
    """The largest amount that is added to a number or taken from it."""

    chaos_values: ClassVar = {"probability": [0.2, 1.0], "error": [1.0, 1e6]}

    def alter_values(self, scope: Scope, sender: int, values: Values) -> Values:
        if sender not in scope.links or scope.draw() >= self.probability:
            return values
        return tuple(value + self.error * (2 * scope.draw() - 1) for value in values)

    def alter_data(self, scope: Scope, sender: int, data: bytes) -> bytes:
        if sender not in scope.links or scope.draw() >= self.probability:
            return data
        wrong_bit = 1 << int(scope.draw() * 8 * len(data))
        return (int.from_bytes(data) ^ wrong_bit).to_bytes(len(data))


class DelayWeights(Fault):
    """The links answer a neighbour with the newest reply that is at least `delay` slots old."""

    kind: Literal["delay-weights"] = "delay-weights"
    delay: Annotated[SlotNumber, Field(ge=1)] = 10
    """The age in slots. Only replies made during the fault count, so at first none arrives."""

    needs_knowledge = True
    chaos_values: ClassVar = {"delay": [1, 10, 50]}

    def alter_reply(
        self, scope: Scope, kind: str, sender: int, asker: int, values: Values
    ) -> Values | None:
        if sender not in scope.links:
            return values
        given: deque[tuple[int, Values]] = scope.memory.setdefault((kind, sender, asker), deque())
        given.append((scope.slot, values))
        due = scope.slot - self.delay
        while len(given) > 1 and given[1][0] <= due:
            given.popleft()
        slot, old_values = given[0]
        return old_values if slot <= due else None


class DiscoveryError(Fault):
    """The links' neighbour discovery misses some senders, and reports some silent links."""

    kind: Literal["discovery-error"] = "discovery-error"
    miss: Probability = 0.1
    """The chance that a neighbour which sent is not reported."""
    false_alarm: Probability = 0.0
    """The chance that a silent neighbour is reported."""

    needs_knowledge = True
    chaos_values: ClassVar = {"miss": [0.1, 1.0], "false_alarm": [0.0, 0.3]}

    def discovered(self, scope: Scope, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        if link not in scope.links:
            return active
        return tuple(
            other
            for other in scope.near.of[link]
            if scope.draw() < (1 - self.miss if other in active else self.false_alarm)
        )


class DistanceError(Fault):
    """The links are told wrong distances. Each pair keeps its error for the whole fault."""

    kind: Literal["distance-error"] = "distance-error"
    error: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The largest relative error, in either direction."""
    factor: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    """Every distance is also multiplied by this."""

    needs_knowledge = True
    chaos_values: ClassVar = {"error": [0.2, 0.9], "factor": [0.5, 1.0, 3.0]}

    def known_distance(self, scope: Scope, link: int, neighbour: int, distance: float) -> float:
        if link not in scope.links:
            return distance
        spread = 2 * streams.uniform(scope.key, link, neighbour) - 1
        return distance * self.factor * (1 + self.error * spread)


class AckLoss(RandomLoss, Fault):
    """A frame is received but its ACK is lost, so the packet stays queued and is sent again."""

    kind: Literal["ack-loss"] = "ack-loss"

    def loses_ack(self, scope: Scope, link: int) -> bool:
        return link in scope.links and scope.draw() < self.probability


class Partition(Separation, TargetedFault):
    """The links and the rest of the network no longer hear or discover each other."""

    kind: Literal["partition"] = "partition"
    upsets_contention = True

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        return (sender in scope.links) != (receiver in scope.links)

    def discovered(self, scope: Scope, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(other for other in active if (other in scope.links) == (link in scope.links))

    def shielding(self, scope: Scope, receivers: Indices, transmitters: Indices) -> Floats | float:
        if self.interference:
            return 1.0
        inside = list(scope.links)
        same_side: Floats = (np.isin(receivers, inside) == np.isin(transmitters, inside)) * 1.0
        return same_side


class Jammer(Fault):
    """A transmitter outside the network. Its signal fades like any other."""

    kind: Literal["jammer"] = "jammer"
    position: Position | None = None
    """Its place, as [x, y] or [x, y, z]. It never counts as nearer than a link's own transmitter.
    With no position, it has each link's own mean gain."""
    power: Annotated[float, Field(gt=0, le=1e12)] = 1.0
    """Its transmit power, as a multiple of a link's."""
    duty: Probability = 1.0
    """The chance that it is on in a slot."""
    control: bool = False
    """Whether, under ideal control, the links in its range also lose all control frames."""

    radiates = True

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        """The position is in the unit square. The caller knows the layout, and moves it."""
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


class Stuck(TargetedFault):
    """The transmitter sends a carrier in every data slot. Packets go only when its agent sends."""

    kind: Literal["stuck"] = "stuck"

    def carriers(self, scope: Scope) -> frozenset[int]:
        return scope.links


class InflateWeight(TargetedFault):
    """A selfish link: its policy acts on a multiple of its queue, and tells its neighbours so."""

    kind: Literal["inflate-weight"] = "inflate-weight"
    factor: Annotated[float, Field(ge=1, le=1e6)] = 10.0
    """The queue is multiplied by this. An empty queue counts as one packet."""

    chaos_values: ClassVar = {"factor": [10.0, 1e6]}

    def padding(self, scope: Scope, link: int, queue: int) -> int:
        return round(self.factor * max(queue, 1)) - queue if link in scope.links else 0


class ClockSkew(TargetedFault):
    """The links send and listen late in the control slot. Data slots stay aligned."""

    kind: Literal["clock-skew"] = "clock-skew"
    mini_slots: Annotated[int, Field(ge=-4096, le=4096)] = 1
    """How many mini-slots late they are. A negative number makes them early."""

    upsets_contention = True
    chaos_values: ClassVar = {"mini_slots": [-20, -2, -1, 1, 2, 20]}

    def skew(self) -> int:
        return self.mini_slots


class Surge(Fault):
    """The links' arrival rates change, up to the most that the traffic model offers."""

    kind: Literal["surge"] = "surge"
    factor: Annotated[float, Field(ge=0, le=1e6)] = 2.0
    """Each rate is multiplied by this."""

    chaos_values: ClassVar = {"factor": [0.0, 2.0, 10.0]}

    def rate_factor(self) -> float:
        return self.factor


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
KINDS: dict[str, type[Fault]] = kinds_by_name(AnyFault)
