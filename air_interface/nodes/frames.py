"""IEEE 802.15.4 frames with short addresses, as the built-in MACs and the air's filter use them."""

import binascii
import struct
from typing import NamedTuple

BROADCAST = 0xFFFF
PAN = 0xABCD
ACK_BYTES = 5
OVERHEAD_BYTES = 11
"""A data frame's header and checksum."""

_TYPE, _DATA, _ACK, _WANTS_ACK = 0b111, 1, 2, 1 << 5
_ONE_PAN, _NO_SEQUENCE = 1 << 6, 1 << 8
_SHORT_TO, _VERSION_2006, _SHORT_FROM = 2 << 10, 1 << 12, 2 << 14
_TO_MODE, _VERSION_2015, _FROM_MODE = 3 << 10, 2 << 12, 3 << 14
_DATA_CONTROL = _DATA | _ONE_PAN | _SHORT_TO | _VERSION_2006 | _SHORT_FROM
_HEADER = struct.Struct("<HBHHH")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class DataFrame(NamedTuple):
    source: int
    destination: int
    sequence: int
    payload: bytes


def checksum(data: bytes) -> bytes:
    """CRC-16 of the ITU, which the standard sends with each byte's lowest bit first."""
    return binascii.crc_hqx(data.translate(_MIRRORED), 0).to_bytes(2).translate(_MIRRORED)


def data_frame(
    source: int, destination: int, sequence: int, payload: bytes, *, wants_ack: bool = False
) -> bytes:
    control = _DATA_CONTROL | _WANTS_ACK if wants_ack else _DATA_CONTROL
    data = _HEADER.pack(control, sequence & 0xFF, PAN, destination, source) + payload
    return data + checksum(data)


def ack_frame(sequence: int) -> bytes:
    data = bytes((_ACK, 0, sequence))
    return data + checksum(data)


def read_data_frame(data: bytes) -> DataFrame | None:
    """None for any other frame. The air delivers no damaged one, so the checksum is not tried."""
    if len(data) < OVERHEAD_BYTES:
        return None
    control, sequence, _, destination, source = _HEADER.unpack_from(data)
    if control & ~_WANTS_ACK != _DATA_CONTROL:
        return None
    return DataFrame(source, destination, sequence, data[_HEADER.size : -2])


def is_ack(data: bytes) -> bool:
    return len(data) >= ACK_BYTES and data[0] & _TYPE == _ACK


def wants_ack(data: bytes) -> bool:
    return bool(data[0] & _WANTS_ACK)


def sequence_of(data: bytes) -> int:
    return data[2]


def destination_of(data: bytes) -> int | None:
    """BROADCAST for a frame with no address. None for a long address, an ACK, or no frame."""
    if len(data) < ACK_BYTES or data[0] & _TYPE == _ACK:
        return None
    control = data[0] | data[1] << 8
    if control & _TO_MODE != _SHORT_TO:
        return None if control & _TO_MODE else BROADCAST
    place = 5
    if control & _VERSION_2015:
        place -= bool(control & _NO_SEQUENCE)
        place -= 2 * (control & (_FROM_MODE | _ONE_PAN) == _ONE_PAN)
    return data[place] | data[place + 1] << 8 if len(data) >= place + 4 else None
