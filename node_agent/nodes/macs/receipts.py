"""A receipt is a block ACK for the last nine frames, so the next one repeats a lost one.

A sender with no receipt goes on to its next packet, and learns later what became of this one.
"""

from dataclasses import dataclass

from node_agent.nodes import BROADCAST, DataFrame, Node, Packet, data_frame

_MARK, _WINDOW = 0x3C, 8
_FORGOTTEN_US = 2_000_000
_TRIES_PER_HOP = 4
RECEIPT_BYTES = len(data_frame(0, 0, 0, bytes(2)))


@dataclass(slots=True)
class _InFlight:
    hop: int
    sequence: int
    tries: int = 0
    slot: int | None = None
    """The slot of its last frame, while no receipt has said whether that arrived."""


class Sender:
    def __init__(self, node: Node, most_tries: int) -> None:
        self._node, self._most_tries = node, most_tries
        self._flights: dict[Packet, _InFlight] = {}
        self._sequences: dict[int, int] = {}

    def choose(self) -> Packet | None:
        """The oldest packet that is new or known to be lost, or else the oldest unconfirmed one."""
        unconfirmed = None
        for packet in self._node.packets.ready():
            flight = self._flights.get(packet)
            if flight and flight.tries % _TRIES_PER_HOP:
                packet.next_hop = flight.hop  # or two neighbours would often both get it
            if flight and flight.hop == packet.next_hop:
                if flight.slot is None:
                    return packet
                unconfirmed = unconfirmed or packet
            elif packet.next_hop != BROADCAST:
                return packet if self._has_room(packet.next_hop) or not unconfirmed else unconfirmed
        return unconfirmed

    def frame_for(self, packet: Packet, slot: int) -> bytes:
        hop, flight = packet.next_hop, self._flights.get(packet)
        if flight is None or flight.hop != hop or self._behind(flight) > _WINDOW:
            if hop not in self._sequences:
                self._sequences[hop] = self._node.randrange(256)
            self._sequences[hop] += 1
            tries = flight.tries if flight else 0
            flight = self._flights[packet] = _InFlight(hop, self._sequences[hop], tries)
        flight.tries, flight.slot = flight.tries + 1, slot
        return data_frame(self._node.address, hop, flight.sequence, packet.data)

    def give_up_if_spent(self, packet: Packet) -> bool:
        flight = self._flights.get(packet)
        if is_spent := flight is not None and flight.tries >= self._most_tries:
            del self._flights[packet]
            self._node.packets.drop(packet, "retries-spent")
        return is_spent

    def take(self, receipt: DataFrame) -> list[int]:
        """Apply a receipt, and return the slots whose frames are now known to have arrived."""
        slots = []
        for packet, flight in list(self._flights.items()):
            if packet not in self._node.packets:  # the routing has dropped it
                del self._flights[packet]
            elif flight.hop == receipt.source:
                if (receipt.payload[1] << 1 | 1) >> (receipt.sequence - flight.sequence & 0xFF) & 1:
                    slots += [] if flight.slot is None else [flight.slot]
                    del self._flights[packet]
                    self._node.packets.done(packet)
                flight.slot = None
        return slots

    def _behind(self, flight: _InFlight) -> int:
        return self._sequences[flight.hop] - flight.sequence

    def _has_room(self, hop: int) -> bool:
        return all(
            self._behind(each) < _WINDOW for each in self._flights.values() if each.hop == hop
        )


class Receiver:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._seen: dict[int, tuple[int, int, int]] = {}
        """For each sender: its newest sequence number, a bitmap up to that, and when it came."""

    def take(self, data: DataFrame) -> bytes:
        """Pass the packet to the queue unless it is a duplicate, and return the receipt."""
        node = self._node
        newest, bits, time = self._seen.get(data.source, (data.sequence, 0, 0))
        if node.now - time > _FORGOTTEN_US:  # the sender may have rebooted
            newest, bits = data.sequence, 0
        if (behind := newest - data.sequence & 0xFF) > _WINDOW:
            newest, bits, behind = data.sequence, bits << 256 - behind & (2 << _WINDOW) - 1, 0
        if not bits >> behind & 1:
            node.packets.take(data.payload, data.source)
        bits |= 1 << behind
        self._seen[data.source] = newest, bits, node.now
        return data_frame(node.address, data.source, newest, bytes((_MARK, bits >> 1)))


def is_receipt(data: DataFrame) -> bool:
    return len(data.payload) == 2 and data.payload[0] == _MARK
