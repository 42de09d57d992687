"""What the emulator reports about one step. Nodes go by number, and times are true times."""

from dataclasses import dataclass, field
from typing import NamedTuple

from channel_emulator.lockstep.presence import Incident
from channel_emulator.nodes.ledger import PacketRow
from channel_emulator.nodes.transmission import Transmission


class ConsoleLine(NamedTuple):
    time: int
    node: int
    text: str


class Report(NamedTuple):
    """What a node said about itself with the call `Status`."""

    time: int
    node: int
    name: str
    value: str


class Violation(NamedTuple):
    time: int
    node: int
    kind: str
    message: str


@dataclass(slots=True)
class StepRecord:
    """Each list is in an order that does not depend on how nodes were woken."""

    start: int
    end: int
    frames: list[Transmission] = field(default_factory=list)
    """The frames that ended in this step."""
    packets: list[PacketRow] = field(default_factory=list)
    lines: list[ConsoleLine] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    exchanges: int = 0
    reports: list[Report] = field(default_factory=list)
    emitted: list[tuple[int, bytes]] = field(default_factory=list)
    """The bytes that left raw serial ports, each with its node."""
