"""What the runtime `qemu` needs to know in order to run links on a Cortex-M4."""

from air_interface.joining import Greeting
from channel_emulator.slotted.airtime import mini_slot_us
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.slotted.policies import DESCRIPTIONS
from spatial_csma.runtimes.factory import Chip, Deadline
from spatial_csma.slotted.results.summary import IN_SLOTS
from spatial_csma.slotted.scenario.model import LinkScenario

_BUILT_IN = {name: f"macs/{mac.c_file}" for name, mac in DESCRIPTIONS.items() if mac.c_file}
_KEYS = ("max_neighbours", "request_bytes", "response_bytes", "settings_bytes")
_USUAL_NEIGHBOURS = 32


def chip_for(scenario: LinkScenario) -> Chip:
    world, firmware = scenario.world, scenario.settings.firmware
    return Chip(
        [str(mac["policy"]) for mac in world.macs],
        _BUILT_IN,
        _limits(scenario) | firmware.model_dump(include=set(_KEYS), exclude_none=True),
        _KEYS,
        firmware.clock_mhz,
        firmware.sanitize,
        Deadline(
            mini_slot_us(world.radio), "mini_slot_us", "a mini-slot lasts", IN_SLOTS, (Greeting,)
        ),
    )


def _limits(scenario: LinkScenario) -> dict[str, int]:
    """The kit's limits suit a small board. These are the ones that the scenario needs raised."""
    limits: dict[str, int] = {}
    welcome = MessageBuilder(scenario.world).largest_welcome()
    if len(welcome.neighbours) > _USUAL_NEIGHBOURS:
        limits["max_neighbours"] = len(welcome.neighbours)
    if scenario.settings.record_notes:  # allow as many notes as on a computer
        limits |= {"max_notes": 32, "note_bytes": 65, "response_bytes": 16_000}
    return limits
