"""How long a slot lasts on the air, and which frames fit it."""

import math
from typing import NamedTuple

from air_interface.slotted.control import MAX_FRAME_BYTES, MAX_FRAME_VALUES, Send
from air_interface.wording import counted
from channel_emulator.slotted.settings import FIT, RadioSettings

BYTES_PER_VALUE = 4  # as a firmware would send a number
USUAL_MINI_SLOT_US = 320.0
_LARGEST_PAYLOAD = BYTES_PER_VALUE * MAX_FRAME_VALUES + MAX_FRAME_BYTES


class Standard(NamedTuple):
    backoff_us: float
    """The shortest mini-slot."""
    preamble_us: float
    phy_bits: int
    """The PHY's own bits, which are sent at the bit rate along with the frame."""
    symbol_us: float
    empty_bytes: int
    """The shortest frame that has an address and an FCS."""
    header_bytes: int
    """The header and FCS of a frame that has a payload."""
    data_header_bytes: int
    """The header and FCS of the preset's data frame, which has all its addresses."""
    longest_bytes: int


STANDARDS = {
    "802.15.4": Standard(320, 0, 6 * 8, 1, 9, 9, 11, 127),
    "802.11a": Standard(9, 16 + 4, 16 + 6, 4, 14, 28, 28, 28 + 2304),
}


class Airtime(NamedTuple):
    """The parts of a slot, in microseconds."""

    control: float
    data: float
    ack: float
    guards: float

    @classmethod
    def of(cls, radio: RadioSettings | None, mini_slots: int) -> "Airtime | None":
        """The airtime, or None if the scenario has no bit rate."""
        if radio is None or radio.bit_rate is None:
            return None
        control = mini_slots * mini_slot_us(radio)
        data = radio.header_us + 8e6 * radio.payload_bytes / radio.bit_rate
        # The radios turn round before the data and before the ACK.
        return cls(control, data, radio.ack_us, 2 * radio.guard_us)


def mini_slot_us(radio: RadioSettings | None, payload_bytes: int = 0) -> float:
    """The scenario's own figure, or else one that fits control frames with this payload."""
    if radio is None:
        return USUAL_MINI_SLOT_US
    if radio.mini_slot_us != FIT:
        return radio.mini_slot_us
    shortest = STANDARDS[radio.preset].backoff_us if radio.preset else USUAL_MINI_SLOT_US
    return float(max(shortest, _control_frame_us(radio, payload_bytes)))


class FrameLimits(NamedTuple):
    """The limits that a control frame must keep to, in a run that models airtime."""

    radio: RadioSettings
    mini_slots: int
    payload_bytes: int
    """The largest payload, or -1 if not even an empty frame fits."""

    @classmethod
    def of(cls, radio: RadioSettings | None, mini_slots: int) -> "FrameLimits | None":
        """The limits, or None if the scenario has no bit rate."""
        if radio is None or radio.bit_rate is None:
            return None
        sizes = range(min(_LARGEST_PAYLOAD, _most_carried(radio)) + 1)
        fitting = sum(_control_frame_us(radio, size) <= mini_slot_us(radio) for size in sizes)
        return cls(radio, mini_slots, fitting - 1)

    def misfit_of(self, send: Send) -> str | None:
        payload_bytes = BYTES_PER_VALUE * len(send.values) + len(send.data)
        return self.misfit(send.kind, send.mini_slot, payload_bytes)

    def misfit(self, kind: str, mini_slot: int, payload_bytes: int) -> str | None:
        """Why this frame cannot be sent, if it cannot."""
        if mini_slot >= self.mini_slots:
            return (
                f"a {kind!r} frame is planned for mini-slot {mini_slot}, and a slot has the "
                f"{self.mini_slots} that policies declared at the start; declare them all there"
            )
        if payload_bytes <= self.payload_bytes:
            return None
        radio = self.radio
        frame = f"a {kind!r} frame with {counted(payload_bytes, 'byte')} of payload"
        if payload_bytes > (most := _most_carried(radio)):
            return f"{frame} passes the {most:,} that {radio.preset} can carry; send less at once"
        needed_us = _control_frame_us(radio, payload_bytes)
        declare = (
            f" and, in a MAC of your own, declare `frame_bytes = {payload_bytes}` in the class or "
            f"`#define FRAME_BYTES {payload_bytes}` in C"
        )
        return (
            f"{frame} takes {needed_us:,} us, and a mini-slot has {mini_slot_us(radio):g}; set "
            f"radio.mini_slot_us = {needed_us}, or leave that key out"
        ) + (declare if payload_bytes else "")


def _most_carried(radio: RadioSettings) -> int:
    if radio.preset is None:
        return _LARGEST_PAYLOAD
    return STANDARDS[radio.preset].longest_bytes - STANDARDS[radio.preset].header_bytes


def _control_frame_us(radio: RadioSettings, payload_bytes: int) -> int:
    """A control frame's airtime, which is at least that of a valid frame of the preset."""
    if radio.bit_rate is None:
        return 0
    needed_us = radio.control_header_us + 8e6 * payload_bytes / radio.bit_rate
    if radio.preset:
        standard = STANDARDS[radio.preset]
        length = standard.header_bytes + payload_bytes if payload_bytes else standard.empty_bytes
        symbols = 1e6 * (standard.phy_bits + 8 * length) / radio.bit_rate / standard.symbol_us
        needed_us = max(needed_us, standard.preamble_us + standard.symbol_us * math.ceil(symbols))
    return math.ceil(needed_us)
