"""What the emulator reports about a slot. Links are given by number."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from air_interface.messages import Ask, Send

Event = Literal["late", "back", "lost", "rejoined"]


class State(IntEnum):
    """A link's condition in a slot. Where several apply, the highest counts."""

    UP = 0
    LATE = 1
    FROZEN = 2
    LOST = 3
    CRASHED = 4
    AWAY = 5

    @property
    def has_no_agent(self) -> bool:
        return self >= State.LOST


@dataclass(frozen=True)
class Incident:
    """Something that the scenario did not schedule, and the round after which the core knew."""

    slot: int
    seq: int
    link: int
    event: Event


@dataclass(frozen=True)
class Violation:
    kind: str
    slot: int
    links: tuple[int, ...]
    message: str


@dataclass(slots=True)
class SlotRecord:
    slot: int
    sent: list[int] = field(default_factory=list)
    acked: list[int] = field(default_factory=list)
    updated: list[int] = field(default_factory=list)
    arrivals: dict[int, int] = field(default_factory=dict)
    dropped: dict[int, int] = field(default_factory=dict)
    delays: dict[int, int] = field(default_factory=dict)
    """For each link that delivered a packet, how many slots that packet had waited."""
    queues: list[int] = field(default_factory=list)
    duplicates: list[int] = field(default_factory=list)
    absent: dict[int, State] = field(default_factory=dict)
    unreliable: set[int] = field(default_factory=set)
    """Links that a fault kept from contending properly."""
    incidents: list[Incident] = field(default_factory=list)
    broadcasts: list[tuple[int, Send]] = field(default_factory=list)
    """The control frames that went on the air, each with its sender."""
    questions: list[tuple[int, Ask]] = field(default_factory=list)
    replies: int = 0
    exchanges: int = 0
    violations: list[Violation] = field(default_factory=list)

    def state_of(self, link: int) -> State:
        return self.absent.get(link, State.UP)
