"""What the emulator reports about a slot. Links are given by number."""

from dataclasses import dataclass, field
from typing import Literal

from msgspec import Struct

from air_interface.slotted.control import End, Heard, Values
from channel_emulator.lockstep.presence import Incident, State
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood


@dataclass(frozen=True)
class Violation:
    kind: str
    slot: int
    links: tuple[int, ...]
    message: str


class ControlFrame(Struct, frozen=True, gc=False):
    """A control frame as it went on the air, whether or not anybody received it."""

    mini_slot: int
    sender: int
    role: Literal["broadcast", "question", "reply"]
    kind: str
    values: Values
    to: tuple[int, ...] = ()
    data: bytes = b""
    end: End = "transmitter"


@dataclass(slots=True)
class SlotRecord:
    slot: int
    sent: list[int] = field(default_factory=list)
    empty_handed: list[int] = field(default_factory=list)
    """The senders whose frame held no packet."""
    crowded_out: list[int] = field(default_factory=list)
    """The links that would have sent, had another link not got the radio that they share."""
    acked: list[int] = field(default_factory=list)
    updated: list[int] = field(default_factory=list)
    arrivals: dict[int, int] = field(default_factory=dict)
    dropped: dict[int, int] = field(default_factory=dict)
    discarded: dict[int, int] = field(default_factory=dict)
    """The packets that each link's policy dropped. They count in `dropped` too."""
    delays: dict[int, int] = field(default_factory=dict)
    """For each link that delivered a packet, how many slots that packet had waited."""
    queues: list[int] = field(default_factory=list)
    duplicates: list[int] = field(default_factory=list)
    absent: dict[int, State] = field(default_factory=dict)
    unreliable: set[int] = field(default_factory=set)
    """Links that a fault kept from contending properly."""
    asleep: frozenset[int] = frozenset()
    incidents: list[Incident] = field(default_factory=list)
    frames: list[ControlFrame] = field(default_factory=list)
    collisions: list[tuple[int, int]] = field(default_factory=list)
    """The mini-slot of each collision, and a link that heard it."""
    cancelled: list[tuple[int, int]] = field(default_factory=list)
    """The mini-slot, and a link that held its frame back because the channel had been busy."""
    listened: dict[int, int] | None = None
    """For how many mini-slots each link listened, if airtime is modelled."""
    ack_powers: dict[int, float] = field(default_factory=dict)
    """The received power of each link's ACK in dBm, if power is measured."""
    heard: list[tuple[int, int, Heard]] | None = None
    """Each reception's mini-slot, listener and content, if asked for and power is measured."""
    notes: dict[int, dict[str, float]] = field(default_factory=dict)
    levels: dict[int, tuple[float, float]] | None = None
    """Each sender's signal and interference at its receiver, in decibels, if asked for."""
    site: Site | None = field(default=None, compare=False)
    """This slot's site, if the site changes."""
    near: Neighbourhood | None = None
    """The neighbours that agents knew of, if the site changes."""
    exchanges: int = 0
    violations: list[Violation] = field(default_factory=list)

    def state_of(self, link: int) -> State:
        return self.absent.get(link, State.UP)
