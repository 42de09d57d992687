"""What the emulator reports about a slot. Links are given by number."""

from dataclasses import dataclass, field

from air_interface.messages import Send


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
    broadcasts: list[tuple[int, Send]] = field(default_factory=list)
    """The control frames that went on the air, each with its sender."""
    questions: int = 0
    replies: int = 0
    exchanges: int = 0
    violations: list[Violation] = field(default_factory=list)
