"""Frames that the scenario's own nodes would never send."""

from itertools import cycle

from msgspec.structs import replace

from air_interface.joining import Request
from air_interface.nodes.frames import BROADCAST, checksum, data_frame
from air_interface.nodes.messages import Received
from air_interface.nodes.packets import MESSAGE_MARK, header_of

_STRANGER, _NOBODY = 0xABC0, 0xABC1


def _frames(node: int, sink: int) -> list[bytes]:
    beacon = bytes((0, 0x80, 1, 0xCD, 0xAB, 7, 0, 0xFF, 0x0F, 0, 0))
    payloads = [
        header_of(_STRANGER, sink, 0xFFFFFF) + bytes(range(108)),
        header_of(_STRANGER, node, 0),
        header_of(_STRANGER, _NOBODY, 1),
        header_of(_STRANGER, node, 2)[:-1],
        b"\x41" + header_of(_STRANGER, node, 3)[1:],
        MESSAGE_MARK + header_of(_STRANGER, node, 4)[1:],
        b"",
    ]
    frames = [data_frame(_STRANGER, node, n, payload) for n, payload in enumerate(payloads, 250)]
    broadcast = data_frame(_STRANGER, BROADCAST, 9, header_of(_STRANGER, node, 5))
    same_number = data_frame(_NOBODY, node, 9, header_of(_NOBODY, node, 0))
    command = b"\x43" + data_frame(_STRANGER, node, 10, header_of(_STRANGER, node, 6))[1:-2]
    others = [beacon, command, b"\x01\x00\x07"]
    return [*frames, broadcast, same_number, broadcast, *(f + checksum(f) for f in others)]


class StrangeFrames:
    """Puts one in place of each frame that a node receives."""

    def __init__(self, node: int, sink: int) -> None:
        self._frames = cycle(_frames(node, sink))

    def __call__(self, request: Request) -> Request:
        if isinstance(request, Received):
            return replace(request, data=next(self._frames))
        return request
