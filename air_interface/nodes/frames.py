"""IEEE 802.15.4 frames: those of the built-in MACs, and the addresses in any."""

import binascii
import struct
from functools import cache
from typing import NamedTuple

BROADCAST = 0xFFFF
PAN = 0xABCD
ACK_BYTES = 5
OVERHEAD_BYTES = 11
"""The size of a data frame's MAC header and FCS."""

_TYPE, _DATA, _ACK, _WANTS_ACK = 0b111, 1, 2, 1 << 5
_ONE_PAN, _NO_SEQUENCE = 1 << 6, 1 << 8
_SHORT_TO, _VERSION_2006, _SHORT_FROM = 2 << 10, 1 << 12, 2 << 14
_VERSION_2015, _TO_SHIFT, _FROM_SHIFT = 2 << 12, 10, 14
_ADDRESS_BYTES = 0, 1, 2, 8  # by mode, of which 1 is reserved
_DATA_CONTROL = _DATA | _ONE_PAN | _SHORT_TO | _VERSION_2006 | _SHORT_FROM
_HEADER = struct.Struct("<HBHHH")
_BEACON_CONTROL = _VERSION_2006 | _SHORT_FROM
_BEACON_HEADER = struct.Struct("<HBHHH2x")  # no guaranteed slots, and no pending addresses
_NO_SUPERFRAME = 0x0FFF
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class DataFrame(NamedTuple):
    source: int
    destination: int
    sequence: int
    payload: bytes


def checksum(data: bytes) -> bytes:
    """The FCS: the ITU's CRC-16, which the standard sends with each byte's lowest bit first."""
    return binascii.crc_hqx(data.translate(_MIRRORED), 0).to_bytes(2).translate(_MIRRORED)


def has_good_fcs(data: bytes) -> bool:
    """The CRC over a frame and its own FCS is zero."""
    return len(data) > 2 and not binascii.crc_hqx(data.translate(_MIRRORED), 0)


def data_frame(
    source: int, destination: int, sequence: int, payload: bytes, *, wants_ack: bool = False
) -> bytes:
    control = _DATA_CONTROL | _WANTS_ACK if wants_ack else _DATA_CONTROL
    data = _HEADER.pack(control, sequence & 0xFF, PAN, destination, source) + payload
    return data + checksum(data)


def beacon_frame(source: int, sequence: int, payload: bytes) -> bytes:
    fields = _BEACON_CONTROL, sequence & 0xFF, PAN, source, _NO_SUPERFRAME
    data = _BEACON_HEADER.pack(*fields) + payload
    return data + checksum(data)


def read_beacon_frame(data: bytes) -> DataFrame | None:
    if len(data) < _BEACON_HEADER.size + 2 or data[0] | data[1] << 8 != _BEACON_CONTROL:
        return None
    _, sequence, _, source, _ = _BEACON_HEADER.unpack_from(data)
    return DataFrame(source, BROADCAST, sequence, data[_BEACON_HEADER.size : -2])


def ack_frame(sequence: int) -> bytes:
    data = bytes((_ACK, 0, sequence))
    return data + checksum(data)


def read_data_frame(data: bytes) -> DataFrame | None:
    """None for any other kind of frame. The PAN and the FCS are left to the radio's filter."""
    if len(data) < OVERHEAD_BYTES:
        return None
    control, sequence, _, destination, source = _HEADER.unpack_from(data)
    if control & ~_WANTS_ACK != _DATA_CONTROL:
        return None
    return DataFrame(source, destination, sequence, data[_HEADER.size : -2])


def is_ack(data: bytes) -> bool:
    return len(data) >= ACK_BYTES and data[0] & _TYPE == _ACK


def has_payload(data: bytes) -> bool:
    """Whether it is a data frame with more than its addresses, and so may hold a datagram."""
    if len(data) < ACK_BYTES or data[0] & _TYPE != _DATA:
        return False
    _, _, place, size = _address_fields(data[0] | data[1] << 8)
    return len(data) > place + size + 2


def wants_ack(data: bytes) -> bool:
    return bool(data[0] & _WANTS_ACK)


def sequence_of(data: bytes) -> int:
    return data[2]


def destination_of(data: bytes) -> int | None:
    """The short destination, or BROADCAST if there is none. None for a long one, an ACK or junk."""
    if len(data) < ACK_BYTES or data[0] & _TYPE == _ACK:
        return None
    place, size, _, _ = _address_fields(data[0] | data[1] << 8)
    if size != 2:
        return None if size else BROADCAST
    return data[place] | data[place + 1] << 8 if len(data) >= place + 4 else None


def pan_of(data: bytes) -> int | None:
    """The destination's PAN id, or else the source's, if the frame has one."""
    if len(data) < ACK_BYTES:
        return None
    control = data[0] | data[1] << 8
    to_place, to_size, source_place, _ = _address_fields(control)
    place = 2 if control & _VERSION_2015 and control & _NO_SEQUENCE else 3
    has_pan = (to_place if to_size else source_place) > place and len(data) >= place + 4
    return data[place] | data[place + 1] << 8 if has_pan else None


def addresses_of(data: bytes) -> tuple[bytes, bytes]:
    """The destination and the source, short or long. Either is empty if the frame lacks it."""
    if len(data) < ACK_BYTES:
        return b"", b""
    to_place, to_size, place, size = _address_fields(data[0] | data[1] << 8)
    if place + size > len(data) - 2:
        return b"", b""
    return data[to_place : to_place + to_size], data[place : place + size]


@cache
def _address_fields(control: int) -> tuple[int, int, int, int]:
    """The place and the size of each address. Which PANs come between them changed in 2015."""
    to, source = (_ADDRESS_BYTES[control >> shift & 3] for shift in (_TO_SHIFT, _FROM_SHIFT))
    one_pan, place = bool(control & _ONE_PAN), 3
    to_pan, source_pan = bool(to), bool(source) and not one_pan
    if control & _VERSION_2015:
        place -= bool(control & _NO_SEQUENCE)
        if to and source in (0, 8) and (to == 8 or not source):
            to_pan, source_pan = not one_pan, False
    place += 2 * to_pan
    return place, to, place + to + 2 * source_pan, source
