"""What each MAC needs of a Cortex-M4, as its firmware measures it: the summary's `firmware`."""

import struct
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from spatial_csma.results.recorder import Recorder
from spatial_csma.runtimes.factory import Chip
from spatial_csma.runtimes.qemu.images import Image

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
    """Adds up the readings of all the members that run one image."""

    def __init__(self, image: Image) -> None:
        self.image = image
        self.callbacks: dict[tuple[int, bool], Callback] = {}
        """The key is a callback's address, and whether it had a deadline."""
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

    def figures(self, clock_mhz: float, urgent_key: str) -> dict[str, Any]:
        flash_bytes, static_bytes = self.image.size()
        callbacks = [
            {
                "name": self.image.functions.get(address, hex(address)),
                urgent_key: is_urgent,
                "calls": callback.calls,
                "mean_instructions": callback.instructions / callback.calls,
                "most_instructions": callback.most_instructions,
                "most_us": callback.most_instructions / clock_mhz,
                "stack_bytes": callback.stack_bytes,
            }
            for (address, is_urgent), callback in self.callbacks.items()
        ]
        return {
            "policy": self.image.source.name,
            "flash_bytes": flash_bytes,
            "ram_bytes": static_bytes + self.stack_bytes,
            "stack_bytes": self.stack_bytes,
            "callbacks": sorted(callbacks, key=lambda each: (each[urgent_key], each["name"])),
        }


def is_reading(payload: bytes) -> bool:
    """The fourth byte of an address in flash is 0, and that of a message is a letter."""
    return len(payload) == _READING.size and payload[3] == 0


def add_firmware(recorder: Recorder, chip: Chip, meters: Iterable[Meter]) -> None:
    clock_mhz, deadline = chip.clock_mhz, chip.deadline
    macs = []
    for meter in meters:
        macs.append(figures := meter.figures(clock_mhz, deadline.applies_key))
        name = figures["policy"]
        for callback in figures["callbacks"]:
            if callback[deadline.applies_key] and callback["most_us"] > deadline.us:
                message = (
                    f"{name}: {callback['name']} took up to {callback['most_instructions']:,} "
                    f"instructions, or at least {callback['most_us']:,.0f} us at {clock_mhz:g} MHz "
                    f"(firmware.clock_mhz), and {deadline.words} {deadline.us:g} us"
                )
                recorder.warn("overrun", message)
        if "_sbrk" in meter.image.functions.values():
            message = f"{name} uses the heap, by malloc or any printf, which its RAM leaves out"
            recorder.warn("heap", message)
    recorder.extras["firmware"] = {"clock_mhz": clock_mhz, deadline.key: deadline.us, "macs": macs}
