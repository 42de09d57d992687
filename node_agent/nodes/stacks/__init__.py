"""Firmware that other people's builds have made. A stack is a module with `recognises` and
`start`, and an entry here.
"""

import importlib
from collections.abc import Callable
from pathlib import Path

from air_interface.nodes.messages import Boot
from node_agent.agent.responder import Program

_STACKS = ("contiki", "openthread")

PARAMS = {"id": range(1, 0xFFFF), "log": range(6)}


def start_firmware(path: Path, boot: Boot, give_up: Callable[[], object]) -> Program:
    from node_agent.nodes.stacks.binaries import Binary, fixed_addresses, refuse_other_radios

    refuse_other_radios(boot)
    binary = Binary(path)
    for name in _STACKS:
        stack = importlib.import_module(f"{__name__}.{name}")
        if stack.recognises(binary):
            with fixed_addresses():
                program: Program = stack.start(binary, boot, give_up)
            return program
    raise binary.refusal("is a library without cooja_init and cooja_tick")
