"""How long a slot lasts on the air."""

from typing import NamedTuple

from channel_emulator.slotted.settings import RadioSettings

BYTES_PER_VALUE = 4  # as a firmware would send a number


def control_frame_us(radio: RadioSettings, payload_bytes: int) -> float | None:
    return radio.bit_rate and radio.control_header_us + 8e6 * payload_bytes / radio.bit_rate


class Airtime(NamedTuple):
    """In microseconds."""

    control: float
    data: float
    ack: float
    guards: float

    @classmethod
    def of(cls, radio: RadioSettings | None, mini_slots: int) -> "Airtime | None":
        """None without a bit rate."""
        if radio is None or radio.bit_rate is None:
            return None
        data = radio.header_us + 8e6 * radio.payload_bytes / radio.bit_rate
        # The radios turn round before the data and before the ACK.
        return cls(mini_slots * radio.mini_slot_us, data, radio.ack_us, 2 * radio.guard_us)
