"""A child process that runs a MAC: how it is started and ended, and how long it may take."""

import contextlib
import fcntl
import os
import signal
import socket
import struct
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from air_interface.errors import RunError
from air_interface.joining import Failure
from node_agent.agent.responder import GiveUp
from node_agent.agent.user_lines import BUSY_AT, STALL_S

TICK_S = 0.1
_LONGEST_STEP_S = 1.0  # a longer one was a pause, which is not held against a program
_ENDLESS = "as in an endless loop"
_STOPPED = "the run was stopped"
_WAITER = str(Path(__file__).parents[1] / "debugging" / "wait_for_gdb.py")

ON_HALTED = ContextVar[Callable[[int], None] | None]("on_halted", default=None)
"""While this is set, a new `ProcessGroup` waits for gdb, and this gets its process id."""


class ProcessGroup(subprocess.Popen[bytes]):
    """A child that takes its own children with it, and cannot outlive this process.

    A terminal's Ctrl-C does not reach it, because the run has to end at a safe moment.
    """

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        if on_halted := ON_HALTED.get():
            command = sys.executable, "-IS", _WAITER, *command
        its_end, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb", buffering=0)
        try:
            super().__init__(command, pass_fds=[its_end], process_group=0, **options)
            # However this process ends, the pipe closes, and the system signals the whole group.
            with contextlib.suppress(OSError):
                fcntl.fcntl(its_end, fcntl.F_SETOWN, -self.pid)
                if hasattr(fcntl, "F_SETSIG"):
                    fcntl.fcntl(its_end, fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(its_end, fcntl.F_SETFL, os.O_ASYNC)
        except BaseException:
            self._lifeline.close()
            raise
        finally:
            os.close(its_end)
        if on_halted:
            on_halted(self.pid)

    def kill(self) -> None:
        if not self._lifeline.closed:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._lifeline.close()


class AnswerTimeout:
    """Limits how long a program in another process may take over one request."""

    def __init__(self, name: str, limit_s: float, give_up: GiveUp) -> None:
        self.waited_s = 0.0
        self._name, self._limit_s, self.give_up = name, limit_s, give_up

    def spend(self, seconds: float, find_stall: Callable[[], str | None], sanitizers: str) -> None:
        self.waited_s += min(seconds, _LONGEST_STEP_S)
        if self.waited_s > self._limit_s:
            raise RunError(explain_hang(self._name, self._limit_s, find_stall(), sanitizers))
        if self.waited_s >= STALL_S and self.give_up():
            raise RunError(find_stall() or f"{_STOPPED} while {self._name} was busy")


def explain_hang(name: str, timeout_s: float, stall: str | None, for_sanitizers: str) -> str:
    limit = f"{timeout_s:g} s (twice timing.timeout_s)"
    clue = stall or (
        for_sanitizers and f"if it has spoilt memory, {for_sanitizers} may find the line"
    )
    return f"{name} did not answer within {limit}, {_ENDLESS}" + (clue and f"; {clue}")


def is_stall(failure: Failure) -> bool:
    """Whether the failure came of a hang, so that other members would take as long to fail."""
    return any(sign in failure.reason for sign in (_ENDLESS, _STOPPED, BUSY_AT))


def limit_waits(line: socket.socket) -> None:
    """Make calls raise BlockingIOError after a tick. `settimeout` costs twice the system calls."""
    tick = struct.pack("ll", 0, round(1e6 * TICK_S))
    line.setblocking(True)
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        line.setsockopt(socket.SOL_SOCKET, option, tick)


def receive(line: socket.socket, process: subprocess.Popen[bytes]) -> bytes | None:
    """What the process has sent. It is None after a tick of silence, and empty at the end."""
    try:
        return line.recv(1 << 16)
    except BlockingIOError:  # after its end, a child of its own may hold the line open
        return None if process.poll() is None else b""
    except OSError:
        return b""


def describe_end(process: subprocess.Popen[bytes], if_running: str) -> str:
    with contextlib.suppress(subprocess.TimeoutExpired):
        return describe_code(process.wait(5))
    return if_running


def describe_code(code: int) -> str:
    names = {-number.value: number.name for number in signal.Signals}
    return f"crashed with {names.get(code, code)}" if code < 0 else f"exited with code {code}"
