"""What every modelled fault shares: its keys, and the points where it can bend the air.

A kind of fault is one subclass. Its fields are its scenario keys, and it overrides the hooks that
it needs. A hook is called only while the fault is in force.
"""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from air_interface import streams
from air_interface.slotted.control import Values
from channel_emulator.faults import schedule
from channel_emulator.faults.schedule import MemberIds
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood

SlotNumber = Annotated[int, Field(ge=0, le=2 * 10**9)]


class Scope(schedule.Scope):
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

    def with_neighbours(self) -> Iterator[int]:
        for link in self.links:
            yield link
            yield from self.near.of[link]


class Fault(schedule.ScheduledFault):
    links: MemberIds | None = None
    """The ids that it acts on; by default all."""
    at: SlotNumber = 0
    """The first slot in force."""
    until: SlotNumber | None = None
    """The first slot after; by default it never ends."""

    needs_knowledge: ClassVar[bool] = False
    """It acts only on distances, discovery or asks."""

    radiates: ClassVar[bool] = False
    """Under faded control its `outside_power` decides which frames it spoils, and not `loses`."""

    @property
    def members(self) -> MemberIds | None:
        return self.links

    @property
    def span(self) -> tuple[int, int | None]:
        return self.at, self.until

    @classmethod
    def random(cls, chance: Random, links: list[str], at: int, until: int | None) -> Self:
        return cls(links=list(links), at=at, until=until, **cls.random_keys(chance))

    @classmethod
    def random_keys(cls, chance: Random) -> dict[str, Any]:
        """Values for the kind's own keys, as `spatial-csma chaos` tries them."""
        return {}

    def affected(self, scope: Scope) -> set[int]:
        """The links over which the fault's effect is measured."""
        return set(scope.with_neighbours())

    def unreliable(self, scope: Scope) -> frozenset[int]:
        """Links whose contention the fault upsets, so that their policy's promise is excused."""
        return frozenset()

    def loses(self, scope: Scope, kind: str, sender: int, receiver: int) -> bool:
        """Whether this control frame, question or reply fails to reach this receiver."""
        return False

    def alter_values(self, scope: Scope, sender: int, values: Values) -> Values:
        """The payload of a broadcast or a reply."""
        return values

    def alter_data(self, scope: Scope, sender: int, data: bytes) -> bytes:
        """A broadcast's payload of bytes, which is not empty."""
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

    def scale_rates(self, rates: Floats) -> Floats:
        """The arrival rates of the fault's links."""
        return rates


class TargetedFault(Fault):
    """A fault that would mean little on all links at once, so `links` has no default."""

    links: MemberIds
