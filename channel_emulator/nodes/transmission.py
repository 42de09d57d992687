"""A frame on the air, and the node that it is addressed to."""

from collections.abc import Collection, Sequence
from typing import Literal

from msgspec import Struct

from air_interface.nodes import frames
from channel_emulator.nodes.deployment import Reach

Fate = Literal["received", "collision", "too-weak", "receiver-busy", "receiver-off", "fault"]
Burst = tuple[int, int, float]
"""Interference at one node: its start, its end and its power in milliwatts."""


class Transmission(Struct, eq=False, gc=False):
    start: int
    end: int
    sender: int
    channel: int
    power_dbm: float
    data: bytes
    to: int | None
    """The destination address, which may be BROADCAST, or that of no node."""
    addressee: int | None
    """The node that has this address, unless it is the sender."""
    reach: Reach
    acknowledges: int | None = None
    """If it is an ACK, its sequence number."""
    automatic: bool = False
    """Whether it is an ACK that the radio sent by itself."""
    has_good_fcs: bool = True
    has_own_pan: bool = True
    """Whether its PAN ID is that of the built-in MACs, the broadcast one, or absent."""
    fate: Fate | None = None
    """What became of it at its addressee, unless there is none or its filter rejected it."""
    receivers: int = 0
    """How many nodes received it and passed it through their filter."""
    fading_key: int = 0
    audience: Collection[int] = ()
    """For a broadcast, the nodes at which it may be audible."""

    @property
    def is_ack(self) -> bool:
        return self.acknowledges is not None


class AddressTable:
    """Finds a frame's addressee, whose reception is recorded as the frame's fate."""

    def __init__(self) -> None:
        self.self_addressed: set[int] = set()
        """The nodes that choose their own addresses, as other people's stacks do."""
        self._addresses: dict[tuple[int, int], bytes] = {}
        """Each node's addresses, by node and by the address's length."""
        self._owners: dict[bytes, list[int]] = {}
        """Each address's nodes, latest last. Two partitions can give out one short address."""

    def learn(self, node: int, address: bytes) -> None:
        if (earlier := self._addresses.get((node, len(address)))) is not None:
            self._owners[earlier].remove(node)
        self._addresses[node, len(address)] = address
        self._owners.setdefault(address, []).append(node)

    def destination(self, sender: int, data: bytes, heard: Sequence[Transmission]) -> int | None:
        """A node's number, BROADCAST, or None. `heard` are the last frames that the sender got."""
        if frames.is_ack(data):
            asking = (each for each in reversed(heard) if _is_answered(each, data))
            return next((each.sender for each in asking), None)
        short = frames.destination_of(data)
        if sender not in self.self_addressed:
            return short
        to, source = frames.addresses_of(data)
        if source:
            self.learn(sender, source)
        if short == frames.BROADCAST:
            return short
        owners = self._owners.get(to, []) if to else []
        if len(owners) > 1:
            owners = [each for each in owners if each != sender]
            owners = [each.sender for each in heard if each.sender in owners] or owners
        return owners[-1] if owners else None


def _is_answered(frame: Transmission, ack: bytes) -> bool:
    is_frame = frame.acknowledges is None and len(frame.data) >= frames.ACK_BYTES
    return is_frame and frames.sequence_of(frame.data) == frames.sequence_of(ack)
