"""The runs, and the link in them, that an agent is compared on."""

from collections.abc import Iterator
from typing import Any

from channel_emulator.slotted.core import SlotEmulator
from spatial_csma.conformance.transcripts import Exchange, transcribe
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.slotted.scenario.model import LinkScenario


def busiest_link(scenario: LinkScenario) -> int:
    neighbours = scenario.world.site.neighbourhood.of
    return max(range(len(neighbours)), key=lambda link: len(neighbours[link]))


def transcript(scenario: LinkScenario, link: int) -> list[Exchange]:
    emulator, agents = SlotEmulator(scenario.world), LocalAgents(scenario)
    slots = scenario.settings.slots
    exchanges = transcribe(
        emulator,
        agents.deliver,
        link,
        lambda: f"slot {emulator.slot}",
        lambda: emulator.steps >= slots,
    )
    return list(exchanges)


def variations(scenario: LinkScenario, link: int) -> Iterator[tuple[str, LinkScenario]]:
    """The scenario, and changes that reach the rarer keys of the protocol."""
    own, part = [scenario.link_ids[link]], max(scenario.settings.slots // 8, 1)
    faults = [
        {"kind": "freeze", "links": own, "at": part, "until": 2 * part},
        {"kind": "crash", "links": own, "at": 3 * part, "until": 3 * part + 1},
        {"kind": "distance-error", "error": 0.6, "at": 4 * part, "until": 6 * part},
        {"kind": "inflate-weight", "links": own, "at": 5 * part, "until": 7 * part},
        {"kind": "control-loss", "probability": 0.2},
    ]
    changes: dict[str, dict[str, Any]] = {
        "the scenario": {},
        "single updates, a finite buffer": {
            "mac.updates": "single",
            "mac.weight": "log1p",
            "traffic.model": "poisson",
            "traffic.buffer": 5,
        },
        "other fading, noise, fixed access": {
            "channel.fading": "rician",
            "channel.snr_db": 24,
            "mac.weight": "loglog",
            "mac.access": 0.3,
            "mac.window": 5,
        },
        "faults": {"fault": faults},
    }
    for name, overrides in changes.items():
        yield name, with_overrides(scenario, overrides)
