"""The debugged link. One process serves all its lives, so a crash fault keeps the session."""

import contextlib
import functools
import math
import re
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from air_interface.broker import Broker
from air_interface.joining import Greeting
from air_interface.wording import one_line, quoted
from node_agent.agent.responder import GiveUp
from node_agent.airs import MESSAGES
from node_agent.boards.child import BoardProgram, ChildBoard, spawn
from node_agent.boards.compiling import Source
from node_agent.boards.desk import DeskMac
from node_agent.catalogue import Catalogue
from node_agent.service import ThreadedService

Launch = Callable[[Greeting, Path], tuple[ChildBoard, Sequence[str]]]
"""Starts a waiting board, with its socket in that folder, and gives the command that attaches."""


class Debugged:
    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._board: ChildBoard | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="spatial-csma-")

    def start(self, greeting: Greeting) -> BoardProgram:
        if self._board is None:
            self._board, attach = self._launch(greeting, Path(self._folder.name))
            who = f"{greeting.noun.title()} {quoted(greeting.name)}"
            news = f"{who} waits for a debugger. In another terminal:"
            print(f"{news}\n  {one_line(shlex.join(attach))}", file=sys.stderr, flush=True)
        return BoardProgram(greeting, self._board, keeps_board=True)

    def close(self) -> None:
        if self._board:
            self._board.close()
        self._folder.cleanup()


def on_this_computer(references: Sequence[str], give_up: GiveUp) -> Launch:
    def launch(greeting: Greeting, folder: Path) -> tuple[ChildBoard, Sequence[str]]:
        name = str(greeting.mac.get("policy"))
        if isinstance(mac := Catalogue(references, give_up).external.get(name), DeskMac):
            board = mac.start_halted(greeting)
            return board, ["gdb", "-q", "-p", str(board.process.pid), *first_stop(mac.source)]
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
