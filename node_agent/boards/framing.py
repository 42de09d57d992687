"""SLIP (RFC 1055) around a payload and its CRC-32, as in firmware/kit/framing.c. No I/O."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

from air_interface.codec import MAX_MESSAGE_BYTES

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_CHECKSUM_BYTES = 4
_LONGEST_FRAME = 2 * (MAX_MESSAGE_BYTES + _CHECKSUM_BYTES)


class Piece(NamedTuple):
    data: bytes
    is_payload: bool
    """False for what came between frames, and for a damaged frame."""


def frame(payload: bytes) -> bytes:
    checked = payload + _checksum(payload)
    return _END + checked.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Deframer:
    def __init__(self) -> None:
        self._held: bytearray | None = None
        """The frame so far. It is None between frames, where text is passed on at once."""

    def lone_payload(self, data: bytes) -> bytes | None:
        """The payload, if the data is exactly one intact frame. This is quicker than `feed`."""
        is_framed = self._held is None and data[0] == data[-1] == _END[0]
        return _payload_of(data[1:-1]) if is_framed and data.count(_END) == 2 else None

    def feed(self, data: bytes) -> Iterator[Piece]:
        *ended, rest = data.split(_END)
        for part in ended:
            raw = part if self._held is None else bytes(self._held) + part
            payload = None if self._held is None else _payload_of(raw)
            # After a damaged frame, this END may well begin a sound one.
            self._held = None if payload else bytearray()
            if raw:
                yield Piece(payload or raw, bool(payload))
        if self._held is not None:
            self._held += rest
            if len(self._held) > _LONGEST_FRAME:
                yield from self.flush()
        elif rest:
            yield Piece(rest, False)

    def flush(self) -> Iterator[Piece]:
        """Give up the unfinished frame, as when the line has closed."""
        held, self._held = self._held, None
        if held:
            yield Piece(bytes(held), False)


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CHECKSUM_BYTES, "little")


def _payload_of(raw: bytes) -> bytes | None:
    checked = raw.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    payload = checked[:-_CHECKSUM_BYTES]
    return payload if checked[-_CHECKSUM_BYTES:] == _checksum(payload) else None
