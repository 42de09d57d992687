"""Contiki-NG's target cooja. A process of its own loads the library: firmware/stacks/contiki.c."""

import dataclasses
import functools
import sys
from pathlib import Path

from msgspec.structs import replace

from air_interface.errors import InputError
from air_interface.nodes.messages import MESSAGES, Boot
from node_agent.agent.references import with_options
from node_agent.agent.responder import GiveUp
from node_agent.boards.backtraces import Executable
from node_agent.boards.child import BoardProgram, spawn
from node_agent.boards.compiling import FIRMWARE, build, source_of
from node_agent.boards.desk import DeskBoard, desk_target
from node_agent.nodes.stacks.binaries import Binary, is_contiki, mentions

_LOADER = "contiki.c", "console.c", "heap.c", "library.c", "mote.c"


def recognises(binary: Binary) -> bool:
    if not binary.is_library and mentions(binary.path, b"Starting Contiki"):
        raise binary.refusal("is Contiki for another target; build it with TARGET=cooja")
    return is_contiki(binary.path)


def start(binary: Binary, boot: Boot, give_up: GiveUp) -> BoardProgram:
    if sys.platform != "linux":
        raise InputError("Contiki-NG runs only on Linux; build it there, and use --runtime docker")
    host = _host() if _host().exists() else _host.__wrapped__()  # the cache may have been pruned
    launch = functools.partial(spawn, [str(host)], COOJA_LIBRARY=str(binary.path))
    board = DeskBoard(str(boot.mac["policy"]), launch, boot.patience, give_up, MESSAGES)
    board.program = Executable(binary.path, None, origin="cooja_init")
    board.for_sanitizers = ""
    levels = {"sensitivity_dbm": boot.radio.sensitivity_dbm, "busy_dbm": boot.radio.busy_dbm}
    return BoardProgram(replace(boot, mac=boot.mac | levels), board)


@functools.cache
def _host() -> Path:
    main, *others = (str(FIRMWARE / "stacks" / name) for name in _LOADER)
    reference = with_options(main, [("source", other) for other in others])
    target = desk_target(sanitized=False)
    source = source_of(reference, "the loader of Contiki-NG")
    # A fortified longjmp refuses to leave the stacks of Contiki's threads.
    flags = *target.flags, "-U_FORTIFY_SOURCE"
    return build(source, dataclasses.replace(target, flags=flags, link_flags=("-ldl",)))
