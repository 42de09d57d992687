"""Follows a stack's unicast datagrams from hop to hop, until each is delivered or lost.

A datagram is known by its source and its checksum. If a node sends one that it was not given, that
is a new datagram, even if its bytes repeat an earlier one's, as they may after a reboot.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from air_interface.nodes import frames
from channel_emulator.nodes.ledger import PacketRow
from spatial_csma.nodes.results.network.dissector import DATA, Decoded, Header, identifier_of

# A parent may keep a datagram for a sleeping child for about four minutes.
_LONGEST_WAIT_US = 300_000_000
# As the run ends, a datagram that has rested for longer than this counts as lost.
_UNDER_WAY_US = 10_000_000
_CRASH_AFTER_US = 5_000_000

Key = tuple[int, int, int | None]
"""A node, and the source and checksum of a datagram that it was given."""
WentDown = Callable[[int, int, int], bool]
"""Whether a node went down between two times."""


class Frame(NamedTuple):
    """A row of the table of frames, with nodes by number."""

    end: int
    start: int
    sender: int
    to: int | None
    fate: str | None
    data: bytes


@dataclass(eq=False)
class _Datagram:
    born: int
    origin: int
    number: int
    destination: int
    """An interface identifier."""
    holder: int
    """The node that was last given all of it."""
    arrived: int
    """When that node was given it."""
    moved: int = 0
    """When a frame of it last ended."""
    is_delivered: bool = False
    may_be_final: bool = False
    """Whether Thread's link layer would have taken it no further."""
    hops: dict[int, int] = field(default_factory=dict)
    onward: dict[int, "Transfer"] = field(default_factory=dict)
    """By node, the transfer with which it sends the datagram on."""
    keys: list[Key] = field(default_factory=list)


@dataclass(eq=False)
class Transfer:
    """The frames that carry one datagram over one hop."""

    tag: str
    header: Header | None = None
    datagram: _Datagram | None = None
    fragments: list[Frame] = field(default_factory=list)
    """Those sent so far, until the last is."""
    missing: dict[str, str] = field(default_factory=dict)
    """By offset, the fate of each fragment that has not arrived."""
    is_all_sent: bool = False
    has_begun_to_arrive: bool = False
    has_arrived: bool = False


class Datagrams:
    def __init__(self, went_down: WentDown) -> None:
        self.duplicates = self.payload_bytes = 0
        self.births: Counter[int] = Counter()
        self.owners: dict[int, int] = {}
        """The node that each interface identifier belongs to, as far as frames have shown it."""
        self._went_down = went_down
        self._open: deque[_Datagram] = deque()
        self._given: dict[Key, list[_Datagram]] = defaultdict(list)
        self._fragmented: dict[tuple[int, int | None, str], Transfer] = {}
        """The latest such transfer, by sender, addressee and origin in the mesh."""
        self._sought: set[tuple[int | None, int]] = set()
        """Each node with an address that it has asked for, and so does not have."""

    def unfinished_fragments(self) -> list[Frame]:
        """The frames that a dissector needs again, to put the next fragments together."""
        return [frame for each in self._fragmented.values() for frame in each.fragments]

    def begin(self, frame: Frame, decoded: Decoded) -> Transfer:
        """Take a frame that is no retry, and return the transfer that it is part of."""
        transfer, header = Transfer(decoded.tag), decoded.header
        if decoded.tag:
            link = frame.sender, frame.to, decoded.mesh_origin
            earlier = self._fragmented.get(link)
            if decoded.offset and earlier and earlier.tag == decoded.tag:
                transfer = earlier
            transfer.fragments = [] if decoded.is_whole else [*transfer.fragments, frame]
            self._fragmented[link] = transfer
        transfer.is_all_sent |= decoded.is_whole
        if header is None:
            return transfer
        if header.sought is not None:
            self._sought.add((self.owners.get(header.source), header.sought))
        if transfer.header is None and header.kind == DATA and frame.fate != "broadcast":
            transfer.datagram = self._datagram_in(frame, header, transfer)
        transfer.header = transfer.header or header
        if transfer.datagram:  # only the whole datagram shows the end of a source route
            transfer.datagram.destination = header.destination
        return transfer

    def attempt(self, frame: Frame, decoded: Decoded, transfer: Transfer) -> None:
        """Take a frame of a transfer, retry or not, with its fate."""
        if (datagram := transfer.datagram) is None or transfer.has_arrived:
            return
        datagram.moved = frame.end
        if frame.fate != "received" or frame.to is None:
            transfer.missing[decoded.offset] = frame.fate or "not-taken"
            return
        assert transfer.header is not None
        transfer.missing.pop(decoded.offset, None)
        if not transfer.has_begun_to_arrive:  # in a mesh, a relay does not wait for the rest
            transfer.has_begun_to_arrive = True
            key = frame.to, transfer.header.source, transfer.header.checksum
            datagram.onward.pop(frame.to, None)
            datagram.keys.append(key)
            self._given[key].append(datagram)
        if transfer.is_all_sent and not transfer.missing:
            transfer.has_arrived = True
            self._arrive(datagram, frame, frame.to, decoded.mesh_to)

    def close_until(self, now: int) -> list[PacketRow]:
        """The datagrams whose fate is now certain, in order of birth."""
        rows = []
        while self._open and self._open[0].moved + _LONGEST_WAIT_US < now:
            rows.append(self._row(datagram := self._open.popleft(), now))
            for key in datagram.keys:
                self._given[key].remove(datagram)
                if not self._given[key]:
                    del self._given[key]
        recent = (
            (link, each)
            for link, each in self._fragmented.items()
            if each.fragments and each.fragments[-1].end + _LONGEST_WAIT_US >= now
        )
        self._fragmented = dict(recent)
        return rows

    def open_rows(self, now: int) -> list[PacketRow]:
        """The other datagrams, as they would stand if the run ended now."""
        return [self._row(datagram, now) for datagram in self._open]

    def _datagram_in(self, frame: Frame, header: Header, transfer: Transfer) -> _Datagram | None:
        sender = frame.sender
        given = self._given.get((sender, header.source, header.checksum), [])
        is_own = self.owners.get(header.source, None if given else sender) == sender
        waiting = [each for each in given if sender not in each.onward and not each.is_delivered]

        def is_unlikely(each: _Datagram) -> tuple[bool, ...]:
            """Checksums can be equal, and the relay may have dropped an earlier datagram."""
            is_old = each.moved + _UNDER_WAY_US < frame.end
            return each.destination != header.destination, is_old, each.holder != sender

        datagram = min(waiting, key=is_unlikely, default=None)
        if datagram is None and not is_own:
            datagram = given[-1] if given else None  # a relay sends it on for a second time
        elif datagram is None:
            number, start = self.births[sender], frame.start
            datagram = _Datagram(start, sender, number, header.destination, sender, start)
            datagram.hops[sender] = 0
            self.births[sender] += 1
            self.payload_bytes += header.payload_bytes
            self.owners[header.source] = sender
            self._open.append(datagram)
        if datagram:
            datagram.onward[sender] = transfer
        return datagram

    def _arrive(self, datagram: _Datagram, frame: Frame, node: int, mesh_to: int | None) -> None:
        address = frames.addresses_of(frame.data)[0]
        is_for_it = datagram.destination == identifier_of(address)
        is_for_it |= self.owners.get(datagram.destination) == node
        datagram.hops[node] = datagram.hops.get(frame.sender, 0) + 1
        if datagram.is_delivered:
            self.duplicates += is_for_it
            return
        datagram.holder, datagram.arrived, datagram.is_delivered = node, frame.end, is_for_it
        is_short = len(address) == 2
        datagram.may_be_final = is_short and mesh_to in (None, int.from_bytes(address, "little"))

    def _row(self, datagram: _Datagram, now: int) -> PacketRow:
        fate, holder = self._fate(datagram, now), datagram.holder
        to = holder if fate == "delivered" else self.owners.get(datagram.destination)
        ended = {"delivered": datagram.arrived, "queued": now}.get(fate, datagram.moved)
        born = datagram.born, datagram.origin, to, datagram.number
        return PacketRow(*born, fate, ended, holder, datagram.hops[holder])

    def _fate(self, datagram: _Datagram, now: int) -> str:
        holder, owner = datagram.holder, self.owners.get(datagram.destination)
        onward = datagram.onward.get(holder)
        if datagram.is_delivered or (owner == holder and not onward):
            return "delivered"
        if datagram.moved + _UNDER_WAY_US > now:
            return "queued"
        if onward and onward.missing:
            return next(iter(onward.missing.values()))
        if owner is None and not onward:
            is_its_own = (
                datagram.may_be_final and (holder, datagram.destination) not in self._sought
            )
            return "delivered" if is_its_own else "unknown-address"
        went_down = self._went_down(holder, datagram.arrived, datagram.moved + _CRASH_AFTER_US)
        return "fault" if went_down else "discarded"
