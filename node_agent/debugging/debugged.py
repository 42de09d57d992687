"""The debugged link. One process serves all its lives, so a crash fault keeps the session."""

import contextlib
import contextvars
import functools
import math
import re
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from air_interface.broker import Broker
from air_interface.joining import Greeting
from air_interface.wording import one_line, quoted
from node_agent.agent.responder import GiveUp, Program
from node_agent.airs import MESSAGES
from node_agent.boards.child import BoardProgram, ChildBoard, spawn
from node_agent.boards.compiling import Source
from node_agent.boards.desk import DeskMac
from node_agent.boards.process import ON_HALTED
from node_agent.catalogue import Catalogue
from node_agent.service import ThreadedService

Launched = tuple[ChildBoard, Sequence[str]] | Program
"""A waiting board and the command that attaches, or a stack, which has a process for each life."""
Launch = Callable[[Greeting, Path], Launched]
"""Starts the program. A socket of its debugger goes into that folder."""


class Debugged:
    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._board: ChildBoard | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="spatial-csma-")

    def start(self, greeting: Greeting) -> Program:
        if self._board is None:
            if not isinstance(launched := self._launch(greeting, Path(self._folder.name)), tuple):
                return launched
            self._board, attach = launched
            _announce(greeting, attach)
        return BoardProgram(greeting, self._board, keeps_board=True)

    def close(self) -> None:
        if self._board:
            self._board.close()
        self._folder.cleanup()


def _announce(greeting: Greeting, attach: Sequence[str]) -> None:
    who = f"{greeting.noun.title()} {quoted(greeting.name)}"
    news = f"{who} waits for a debugger. In another terminal:"
    print(f"{news}\n  {one_line(shlex.join(attach))}", file=sys.stderr, flush=True)


def _start_stack(start: Callable[[Greeting], Program], greeting: Greeting) -> Program:
    gdb = "gdb", "-q", "-x", str(Path(__file__).with_name("stack.gdb"))
    context = contextvars.copy_context()
    context.run(ON_HALTED.set, lambda pid: _announce(greeting, [*gdb, "-ex", f"follow {pid}"]))
    return context.run(start, replace(greeting, patience=math.inf))


def on_this_computer(references: Sequence[str], give_up: GiveUp) -> Launch:
    def launch(greeting: Greeting, folder: Path) -> Launched:
        name = str(greeting.mac.get("policy"))
        if isinstance(mac := Catalogue(references, give_up).external.get(name), DeskMac):
            board = mac.start_halted(greeting)
            return board, ["gdb", "-q", "-p", str(board.process.pid), *first_stop(mac.source)]
        if mac:
            return _start_stack(mac, greeting)
        address = str(folder / "pdb")
        link = [sys.executable, "-P", "-u", "-m", f"{__package__}.under_pdb", address, *references]
        attach = [sys.executable, "-m", f"{__package__}.attach", address]
        return ChildBoard(name, functools.partial(spawn, link), math.inf, give_up, MESSAGES), attach

    return launch


def first_stop(source: Source) -> list[str]:
    """gdb's arguments, to run until the first slot begins, or a node is set up."""
    first = rb"(?:setup|on_\w+)" if source.is_node else rb"control_slot"
    named = re.search(rb"\." + first + rb"\s*=\s*&?\s*(\w+)", source.code)
    return ["-ex", f"tbreak {named[1].decode()}", "-ex", "continue"] if named else []


def run_debugged_agent(
    broker: Broker, run: str, policies: Sequence[str], link: str | None, wait_s: float
) -> None:
    agent = ThreadedService(broker, run, link, wait_s)
    with contextlib.closing(Debugged(on_this_computer(policies, agent.ending.is_set))) as macs:
        agent.run(macs)
