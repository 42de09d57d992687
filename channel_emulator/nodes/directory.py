"""Whom a frame is meant for. It decides whose reception is the frame's fate."""

from collections.abc import Sequence

from air_interface.nodes import frames
from channel_emulator.nodes.transmission import Transmission


class Directory:
    def __init__(self) -> None:
        self.self_named: set[int] = set()
        """The nodes that choose their own addresses, as other people's stacks do."""
        self._owners: dict[bytes, int] = {}

    def destination(self, sender: int, data: bytes, heard: Sequence[Transmission]) -> int | None:
        """A node's number, BROADCAST, or None. `heard` are the last frames that the sender got."""
        if frames.is_ack(data):
            asking = (each for each in reversed(heard) if _is_answered(each, data))
            return next((each.sender for each in asking), None)
        short = frames.destination_of(data)
        if sender not in self.self_named:
            return short
        to, source = frames.addresses_of(data)
        if source:
            self._owners[source] = sender
        return short if short == frames.BROADCAST else self._owners.get(to)


def _is_answered(frame: Transmission, ack: bytes) -> bool:
    is_frame = frame.acknowledges is None and len(frame.data) >= frames.ACK_BYTES
    return is_frame and frames.sequence_of(frame.data) == frames.sequence_of(ack)
