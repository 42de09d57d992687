"""A frame on the air, and what can become of it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from channel_emulator.nodes.coverage import Reach

Fate = Literal["received", "collision", "too-weak", "receiver-busy", "receiver-off", "fault"]


@dataclass(slots=True, eq=False)
class Transmission:
    start: int
    end: int
    sender: int
    channel: int
    power_dbm: float
    data: bytes
    to: int | None
    """The address that it is for, which may be BROADCAST, or that of no node."""
    addressee: int | None
    """The same, if that is another node."""
    acknowledges: int | None
    """If it is an ACK, its sequence number."""
    reach: Reach
    automatic: bool
    """An ACK that the radio sends by itself."""
    has_good_fcs: bool = True
    has_own_pan: bool = True
    """It names the PAN of the built-in MACs, or all, or none."""
    fate: Fate | None = None
    """At its addressee, if it has one whose filter does not reject it."""
    receivers: int = 0
    """How many nodes took it in."""
    fading_key: int = 0
    audience: Collection[int] = ()
    """Of a broadcast: all at whom it may be audible."""

    @property
    def is_ack(self) -> bool:
        return self.acknowledges is not None
