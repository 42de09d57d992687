"""Third-party stacks. Each is a module with `recognises` and `start`, and has an entry here."""

import contextlib
import importlib
from collections.abc import Iterator
from pathlib import Path

from air_interface.errors import InputError
from air_interface.nodes.messages import Boot
from node_agent.agent.responder import GiveUp, Program

_STACKS = ("contiki", "openthread")
_QUERY_PERSONALITY, _ADDR_NO_RANDOMIZE = 0xFFFFFFFF, 0x40000

PARAMS = {"id": range(1, 0xFFFF), "log": range(6)}


def start_firmware(path: Path, boot: Boot, give_up: GiveUp) -> Program:
    from node_agent.nodes.stacks.binaries import Binary  # most agents never need it

    if (boot.radio.byte_us, boot.radio.overhead_us, boot.radio.turnaround_us) != (32, 192, 192):
        raise InputError(
            f"{boot.mac['policy']} has the timing of 802.15.4 built in; leave radio.preset, "
            "radio.bit_rate and radio.guard_us at their defaults"
        )
    binary = Binary(path)
    for name in _STACKS:
        stack = importlib.import_module(f"{__name__}.{name}")
        if stack.recognises(binary):
            with _without_aslr():
                program: Program = stack.start(binary, boot, give_up)
            return program
    raise binary.refusal("is a library without cooja_init and cooja_tick")


@contextlib.contextmanager
def _without_aslr() -> Iterator[None]:
    """Children started here get the same addresses in every run, where the system allows it.

    A stack may send memory that it never set, with pointers in it, as OpenThread's long pings do.
    """
    import ctypes

    personality = getattr(ctypes.CDLL(None), "personality", lambda _: -1)
    with contextlib.ExitStack() as stack:
        if (before := personality(ctypes.c_ulong(_QUERY_PERSONALITY))) != -1:
            personality(before | _ADDR_NO_RANDOMIZE)
            stack.callback(personality, before)
        yield
