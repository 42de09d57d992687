"""The frames that a preset's standard allows. The air charges its own figures regardless."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from air_interface.wording import counted
from channel_emulator.slotted.airtime import control_frame_us
from channel_emulator.slotted.settings import RadioSettings


class _Standard(NamedTuple):
    preamble_us: float
    phy_bits: int
    """Sent at the bit rate, besides the frame."""
    symbol_us: float
    empty_bytes: int
    """The shortest frame that has an address and a checksum."""
    header_bytes: int
    """The same for a frame that has a payload."""
    data_header_bytes: int
    """Of the preset's data frame, which has all its addresses."""
    longest_bytes: int


_STANDARDS = {
    "802.15.4": _Standard(0, 6 * 8, 1, 9, 9, 11, 127),
    "802.11a": _Standard(16 + 4, 16 + 6, 4, 14, 28, 28, 28 + 2304),
}


def valid_control_frame_us(radio: RadioSettings, payload_bytes: int) -> int:
    """What a control frame needs: the scenario's own figure, or its standard's if that is more."""
    needed_us = control_frame_us(radio, payload_bytes) or 0
    if radio.preset and radio.bit_rate:
        standard = _STANDARDS[radio.preset]
        length = standard.header_bytes + payload_bytes if payload_bytes else standard.empty_bytes
        symbols = 1e6 * (standard.phy_bits + 8 * length) / radio.bit_rate / standard.symbol_us
        needed_us = max(needed_us, standard.preamble_us + standard.symbol_us * math.ceil(symbols))
    return math.ceil(needed_us)


def control_frame_problem(radio: RadioSettings, kind: str, payload_bytes: int) -> str | None:
    frame = f"a {kind!r} frame with {counted(payload_bytes, 'byte')} of payload"
    flatters = "it went through as if it fitted, which flatters the result"
    if radio.preset:
        standard = _STANDARDS[radio.preset]
        if payload_bytes > (most := standard.longest_bytes - standard.header_bytes):
            return f"{frame} passes the {most:,} that {radio.preset} can carry; {flatters}"
    needed_us = valid_control_frame_us(radio, payload_bytes)
    if needed_us <= radio.mini_slot_us:
        return None
    valid = f" as a valid {radio.preset} frame" if radio.preset else ""
    return (
        f"{frame} takes {needed_us:,} us{valid}, and a mini-slot has {radio.mini_slot_us:g}; "
        f"{flatters}, so set radio.mini_slot_us = {needed_us}"
    )


def payload_notes(radio: RadioSettings | None) -> Iterator[str]:
    if radio is None or radio.preset is None:
        return
    standard = _STANDARDS[radio.preset]
    if radio.payload_bytes > (most := standard.longest_bytes - standard.data_header_bytes):
        yield (
            f"radio.payload_bytes = {radio.payload_bytes} does not fit {radio.preset}, whose frame "
            f"of {standard.longest_bytes:,} bytes holds at most {most:,} beside its header; each "
            "packet is sent as one frame all the same, which flatters the result"
        )
