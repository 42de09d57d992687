"""The summary's `firmware`: what each MAC needs of a Cortex-M4, and whether it is fast enough."""

from collections.abc import Iterable
from typing import Any

from channel_emulator.slotted.settings import RadioSettings
from spatial_csma.slotted.diagnosis.health import warning
from spatial_csma.slotted.job import SlottedJob
from spatial_csma.slotted.qemu.images import Image


def add_firmware(job: SlottedJob, images: Iterable[Image]) -> None:
    clock_mhz = job.scenario.settings.firmware.clock_mhz
    mini_slot_us = (job.scenario.world.radio or RadioSettings()).mini_slot_us
    macs = []
    for image in images:
        macs.append(figures := _figures(image, clock_mhz))
        name = figures["policy"]
        for callback in figures["callbacks"]:
            # What runs only before the first slot is in no hurry.
            if callback["in_slots"] and callback["most_us"] > mini_slot_us:
                message = (
                    f"{name}: {callback['name']} took up to {callback['most_instructions']:,} "
                    f"instructions, or at least {callback['most_us']:,.0f} us at {clock_mhz:g} MHz "
                    f"(firmware.clock_mhz), and a mini-slot lasts {mini_slot_us:g} us"
                )
                job.recorder.warnings.append(warning("overrun", message))
        if "_sbrk" in image.functions.values():
            message = f"{name} uses the heap, by malloc or stdio, which its RAM leaves out"
            job.recorder.warnings.append(warning("heap", message))
    job.recorder.extras["firmware"] = {
        "clock_mhz": clock_mhz,
        "mini_slot_us": mini_slot_us,
        "macs": macs,
    }


def _figures(image: Image, clock_mhz: float) -> dict[str, Any]:
    flash_bytes, static_bytes = image.size()
    callbacks = [
        {
            "name": image.functions.get(address, hex(address)),
            "in_slots": in_slots,
            "calls": callback.calls,
            "mean_instructions": callback.instructions / callback.calls,
            "most_instructions": callback.most_instructions,
            "most_us": callback.most_instructions / clock_mhz,
            "stack_bytes": callback.stack_bytes,
        }
        for (address, in_slots), callback in image.meter.callbacks.items()
    ]
    return {
        "policy": image.source.name,
        "flash_bytes": flash_bytes,
        "ram_bytes": static_bytes + image.meter.stack_bytes,
        "stack_bytes": image.meter.stack_bytes,
        "callbacks": sorted(callbacks, key=lambda each: (each["in_slots"], each["name"])),
    }
