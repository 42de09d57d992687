"""The keys that every fault of links has, and the hooks through which a fault acts.

A hook is called only while its fault is in force.
"""

from random import Random
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from air_interface import streams
from air_interface.slotted.control import Values
from channel_emulator.faults import base
from channel_emulator.faults.base import MemberIds, Span
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood

SlotNumber = Annotated[int, Field(ge=0, le=2 * 10**9)]


class Scope(base.Scope):
    """One fault within one run: its links by number, its random stream and its memory."""

    def __init__(self, links: frozenset[int], key: int, site: Site, near: Neighbourhood) -> None:
        super().__init__(links, key)
        self.links = links
        self.site = site
        self.near = near
        """The neighbours that agents know of."""
        self.memory: dict[Any, Any] = {}
        self.slot = 0
        self._draws = 0

    def begin_slot(self, slot: int) -> None:
        self.slot, self._draws = slot, 0

    def draw(self) -> float:
        """The core calls hooks in a fixed order, so counting the draws is enough to name them."""
        self._draws += 1
        return streams.uniform(self.key, self.slot, self._draws)


class Fault(base.ScheduledFault):
    links: MemberIds | None = None
    """The ids of the links that the fault acts on. By default it acts on all."""
    at: SlotNumber = 0
    """The first slot of the fault."""
    until: SlotNumber | None = None
    """The first slot after the fault. By default it never ends."""

    needs_knowledge: ClassVar[bool] = False
    """Whether the fault acts only on distances, discovery or asks."""
    upsets_contention: ClassVar[bool] = False
    """Whether all of the fault's links are `unreliable`."""
    radiates: ClassVar[bool] = False
    """Whether, under faded control, `outside_power` takes the place of `loses`."""

    @property
    def members(self) -> MemberIds | None:
        return self.links

    @property
    def span(self) -> Span:
        return self.at, self.until

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        return cls(links=list(links), at=at, until=until, **cls.random_keys(chance))

    def affected(self, scope: Scope) -> set[int]:
        """The links over which the fault's effect is measured."""
        return {each for link in scope.links for each in (link, *scope.near.of[link])}

    def unreliable(self, scope: Scope) -> frozenset[int]:
        """The links whose contention the fault upsets. Their policy's guarantee is not checked."""
        return scope.links if self.upsets_contention else frozenset()

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        """Whether this control frame, question or reply fails to reach this receiver."""
        return False

    def alter_values(self, scope: Scope, sender: int, values: Values) -> Values:
        """The values of a broadcast or a reply, as the fault leaves them."""
        return values

    def alter_data(self, scope: Scope, sender: int, data: bytes) -> bytes:
        """The bytes of a broadcast, as the fault leaves them. `data` is never empty."""
        return data

    def alter_reply(
        self, scope: Scope, kind: str, sender: int, asker: int, values: Values
    ) -> Values | None:
        return self.alter_values(scope, sender, values)

    def discovered(self, scope: Scope, link: int, active: tuple[int, ...]) -> tuple[int, ...]:
        return active

    def known_distance(self, scope: Scope, link: int, neighbour: int, distance: float) -> float:
        return distance

    def padding(self, scope: Scope, link: int, queue: int) -> int:
        """Packets that the link's policy sees on top of its real queue."""
        return 0

    def skew(self) -> int:
        """By how many mini-slots the clocks of the fault's links run late."""
        return 0

    def carriers(self, scope: Scope) -> frozenset[int]:
        """Links that radiate in the data slot whatever their agents want."""
        return frozenset()

    def shielding(self, scope: Scope, receivers: Indices, transmitters: Indices) -> Floats | float:
        """A factor on each pair's gain, for data and for faded control frames."""
        return 1.0

    def outside_power(self, scope: Scope, receivers: Indices) -> Floats | float:
        """Mean power from outside the network at these receivers. It fades like any other."""
        return 0.0

    def loses_ack(self, scope: Scope, link: int) -> bool:
        return False

    def rate_factor(self) -> float:
        return 1.0


class TargetedFault(Fault):
    """A fault that would mean little on all links at once, so `links` has no default."""

    links: MemberIds


class ActiveFaults(list[tuple[Fault, Scope]]):
    """The faults of one slot. With none it is false, and the core skips every hook.

    Hooks that only one part of the core needs are called there, for each fault in turn.
    """

    def loses(self, kind: str, sender: int, receiver: int) -> bool:
        return any(fault.loses(scope, kind, sender, receiver) for fault, scope in self)

    def padding(self, link: int, queue: int) -> int:
        return sum(fault.padding(scope, link, queue) for fault, scope in self)
