"""What the reference agent answers: one link's side of whole runs, made in-process."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from air_interface.messages import Request, Response, Up
from channel_emulator.core import Emulator
from channel_emulator.rounds import Responses, Round, drive
from spatial_csma.runtimes.inproc import LocalAgents
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario


class Exchange(NamedTuple):
    slot: int
    request: Request
    response: Response
    payload: bytes | None = None
    """The request's bytes, where they are not the emulator's."""
    about: str = ""


def busiest_link(scenario: Scenario) -> int:
    neighbours = scenario.world.site.neighbourhood.of
    return max(range(len(neighbours)), key=lambda link: len(neighbours[link]))


def transcript(scenario: Scenario, link: int) -> list[Exchange]:
    emulator, agents, exchanges = Emulator(scenario.world), LocalAgents(scenario), []

    def deliver(requests: Round) -> Responses:
        responses = agents.deliver(requests)
        if link in requests:
            exchanges.append(Exchange(emulator.slot, requests[link], responses[link]))
        return responses

    drive(emulator.start(), deliver)
    for _ in range(scenario.settings.slots):
        drive(emulator.run_slot(), deliver)
    return exchanges


def variations(scenario: Scenario, link: int) -> Iterator[tuple[str, Scenario]]:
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
        yield name, load_scenario(scenario, overrides)


def first_difference(expected: Up, got: Up) -> str | None:
    """The first key that differs. Numbers may differ by rounding, and notes are free."""
    if type(expected) is not type(got):
        return "type"
    return _difference(expected, got, "")


def _difference(expected: Any, got: Any, path: str) -> str | None:
    if isinstance(expected, msgspec.Struct) and type(got) is type(expected):
        parts = [
            (f"{path}.{key}", getattr(expected, key), getattr(got, key))
            for key in expected.__struct_fields__
            if key != "notes"
        ]
    elif isinstance(expected, tuple) and isinstance(got, tuple) and len(expected) == len(got):
        parts = [(f"{path}[{i}]", *pair) for i, pair in enumerate(zip(expected, got, strict=True))]
    elif isinstance(expected, float) and isinstance(got, float):
        return None if math.isclose(expected, got, rel_tol=1e-9, abs_tol=1e-12) else path[1:]
    else:
        return None if expected == got else path[1:]
    return next(filter(None, (_difference(a, b, place) for place, a, b in parts)), None)
