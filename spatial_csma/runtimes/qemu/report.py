"""The summary's `firmware`: what each MAC needs of a Cortex-M4, and whether it is fast enough."""

from collections.abc import Iterable
from typing import Any

from spatial_csma.results.recorder import Recorder
from spatial_csma.runtimes.chip import Chip
from spatial_csma.runtimes.qemu.images import Image


def add_firmware(recorder: Recorder, chip: Chip, images: Iterable[Image]) -> None:
    clock_mhz, deadline = chip.clock_mhz, chip.deadline
    macs = []
    for image in images:
        macs.append(figures := _figures(image, clock_mhz, deadline.applies_key))
        name = figures["policy"]
        for callback in figures["callbacks"]:
            if callback[deadline.applies_key] and callback["most_us"] > deadline.us:
                message = (
                    f"{name}: {callback['name']} took up to {callback['most_instructions']:,} "
                    f"instructions, or at least {callback['most_us']:,.0f} us at {clock_mhz:g} MHz "
                    f"(firmware.clock_mhz), and {deadline.words} {deadline.us:g} us"
                )
                recorder.warn("overrun", message)
        if "_sbrk" in image.functions.values():
            message = f"{name} uses the heap, by malloc or any printf, which its RAM leaves out"
            recorder.warn("heap", message)
    recorder.extras["firmware"] = {"clock_mhz": clock_mhz, deadline.key: deadline.us, "macs": macs}


def _figures(image: Image, clock_mhz: float, urgent_key: str) -> dict[str, Any]:
    flash_bytes, static_bytes = image.size()
    callbacks = [
        {
            "name": image.functions.get(address, hex(address)),
            urgent_key: is_urgent,
            "calls": callback.calls,
            "mean_instructions": callback.instructions / callback.calls,
            "most_instructions": callback.most_instructions,
            "most_us": callback.most_instructions / clock_mhz,
            "stack_bytes": callback.stack_bytes,
        }
        for (address, is_urgent), callback in image.meter.callbacks.items()
    ]
    return {
        "policy": image.source.name,
        "flash_bytes": flash_bytes,
        "ram_bytes": static_bytes + image.meter.stack_bytes,
        "stack_bytes": image.meter.stack_bytes,
        "callbacks": sorted(callbacks, key=lambda each: (each[urgent_key], each["name"])),
    }
