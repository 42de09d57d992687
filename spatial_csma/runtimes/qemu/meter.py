"""What the firmware of one image measures of itself, over all its members."""

import struct
import threading
from dataclasses import dataclass

ICOUNT_SHIFT = 6
"""QEMU's clock moves 2^6 ns with each instruction, which is more than one tick of the timer."""

_INSTRUCTIONS_PER_TICK = 40 / 2**ICOUNT_SHIFT
_READING = struct.Struct("<4I")


@dataclass
class Callback:
    calls: int = 0
    instructions: int = 0
    most_instructions: int = 0
    stack_bytes: int = 0


class Meter:
    def __init__(self) -> None:
        self.callbacks: dict[tuple[int, bool], Callback] = {}
        """By address, and by whether it had a deadline."""
        self.stack_bytes = 0
        self._lock = threading.Lock()

    def add(self, reading: bytes, is_urgent: bool) -> None:
        address, ticks, stack_bytes, whole_stack_bytes = _READING.unpack(reading)
        instructions = round(ticks * _INSTRUCTIONS_PER_TICK)
        with self._lock:
            self.stack_bytes = max(self.stack_bytes, whole_stack_bytes)
            callback = self.callbacks.setdefault((address, is_urgent), Callback())
            callback.calls += 1
            callback.instructions += instructions
            callback.most_instructions = max(callback.most_instructions, instructions)
            callback.stack_bytes = max(callback.stack_bytes, stack_bytes)


def is_reading(payload: bytes) -> bool:
    """The fourth byte of an address in flash is 0, and that of a message is a letter."""
    return len(payload) == _READING.size and payload[3] == 0
