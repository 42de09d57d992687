"""A process of OpenThread's platform ot-rfsim, in a private folder, and its events."""

import contextlib
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path

from air_interface.errors import InputError, RunError
from air_interface.nodes.messages import Boot
from node_agent.agent.responder import GiveUp
from node_agent.boards.process import (
    TICK_S,
    AnswerTimeout,
    ProcessGroup,
    describe_end,
    limit_waits,
    receive,
)

_HEADER = struct.Struct("<QBQH")
_MOST_EVENTS = 20_000  # between two sleeps
_LONGEST_SOCKET_PATH = 100
_HINTS: dict[type[OSError], str] = {
    PermissionError: "; make it executable with chmod +x",
    FileNotFoundError: "; its loader or interpreter is not on this system",
}


class Kind(IntEnum):
    ALARM = 0
    UART = 2
    STATUS = 5
    FRAME_START = 6
    SENT = 7
    SAMPLE = 8
    RADIO_STATE = 9
    RECEIVED = 10
    GET_PARAMETER = 16
    SET_PARAMETER = 17
    PARAMETER = 18
    LOG = 19


RfsimEvent = tuple[int, int, bytes]
"""An event's kind, its delay and its data."""


class Rfsim:
    def __init__(self, path: Path, number: int, boot: Boot, give_up: GiveUp) -> None:
        name = self._name = str(boot.mac["policy"])
        seed = 1 + boot.key % (2**31 - 2)
        self._timeout = AnswerTimeout(name, boot.patience, give_up)
        self._output_tail: deque[str] = deque(maxlen=8)
        self._unread = b""
        self._sent = 0
        self._owned = owned = contextlib.ExitStack()
        self.close = weakref.finalize(self, owned.close)
        try:
            folder = owned.enter_context(_private_folder())
            self._flash_file = folder / "tmp" / f"0_{number}.flash"
            if boot.flash:
                self._flash_file.parent.mkdir()
                self._flash_file.write_bytes(boot.flash)
            with _listening(folder) as listener:
                self._spawn([str(path), str(number), "socket", str(seed)], folder)
                self._line = owned.enter_context(self._accept(listener))
        except OSError as error:
            self.close()
            hint = _HINTS.get(type(error), "")
            raise InputError(f"cannot start {name}: {error.strerror or error}{hint}") from None
        except BaseException:
            self.close()
            raise
        self._flash: int | None = None

    def send(self, kind: Kind, delay_us: int, data: bytes = b"") -> None:
        self._sent += 1
        with contextlib.suppress(OSError):  # it has ended, and reading will say how
            self._line.sendall(_HEADER.pack(delay_us, kind, self._sent, len(data)) + data)

    def until_asleep(self) -> Iterator[RfsimEvent]:
        """Yield the process's events. The last is an alarm, which says how long it sleeps."""
        self._timeout.waited_s = 0.0
        for _ in range(_MOST_EVENTS):
            delay, kind, answered, size = _HEADER.unpack(self._read(_HEADER.size))
            data = self._read(size)
            if kind == Kind.LOG:
                self._output_tail.append(data.decode(errors="replace").strip())
            if kind != Kind.ALARM or answered == self._sent:  # a signal makes it sleep twice
                yield kind, delay, data
                if kind == Kind.ALARM:
                    return
        raise RunError(f"{self._name} sent {_MOST_EVENTS:,} events at one instant{self._clue()}")

    def flash(self) -> bytes:
        if self._flash is None:
            if not self._flash_file.exists():
                raise InputError(
                    f"{self._name} does not keep its flash in tmp/ of its starting folder, "
                    "so runs could share it; leave OPENTHREAD_CONFIG_POSIX_SETTINGS_PATH as it is"
                )
            self._flash = os.open(self._flash_file, os.O_RDONLY)
            self._owned.callback(os.close, self._flash)
        return os.pread(self._flash, 1 << 15, 0)

    def _spawn(self, command: list[str], folder: Path) -> None:
        variables = {key: value for key, value in os.environ.items() if key != "PORT_OFFSET"}
        self.process = process = ProcessGroup(
            command,
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert process.stdout is not None
        self._output = self._owned.enter_context(process.stdout).fileno()
        self._owned.callback(process.wait)
        self._owned.callback(process.kill)
        os.set_blocking(self._output, False)

    def _accept(self, listener: socket.socket) -> socket.socket:
        listener.settimeout(TICK_S)
        while True:
            with contextlib.suppress(TimeoutError):
                line = listener.accept()[0]
                limit_waits(line)
                return line
            if self.process.poll() is not None:
                raise self._ended(" before it connected, as a node of ot-rfsim would")
            self._wait("it has not connected, as a node of ot-rfsim would")

    def _read(self, size: int) -> bytes:
        while len(self._unread) < size:
            if (more := receive(self._line, self.process)) == b"":
                raise self._ended("")
            if more is None:
                self._wait(f"its last words: {self._output_tail[-1]}" if self._output_tail else "")
            self._unread += more or b""
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def _wait(self, clue: str) -> None:
        self.show_output()
        self._timeout.spend(TICK_S, lambda: clue, "")

    def show_output(self) -> None:
        """What the process prints beside its console goes where a policy's prints go."""
        with contextlib.suppress(BlockingIOError):
            text = os.read(self._output, 1 << 20).decode(errors="replace")
            self._output_tail.extend(filter(None, text.splitlines()))
            sys.stdout.write(text)

    def _ended(self, when: str) -> RunError:
        how = describe_end(self.process, "closed its socket")
        self.show_output()
        return RunError(f"{self._name} {how}{when}{self._clue()}")

    def _clue(self) -> str:
        words = list(self._output_tail)
        if lacking := next((x for x in words if re.search("shared librar|not found", x)), None):
            return f" ({lacking}); it needs the system it was built on, in a container PYTHON_IMAGE"
        cause = next((each for each in words if "assert failed" in each), words and words[-1])
        return f" ({cause})" if cause else ""


@contextlib.contextmanager
def _private_folder() -> Iterator[Path]:
    """A shell removes the folder when its input closes, so even if this process is killed."""
    folder = tempfile.mkdtemp(prefix="spatial-csma-")
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read -r line; command -p rm -rf -- "$0"', folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ):
        yield Path(folder)


@contextlib.contextmanager
def _listening(folder: Path) -> Iterator[socket.socket]:
    """A socket's path is limited, so a long folder is named by a descriptor."""
    with contextlib.ExitStack() as stack, socket.socket(socket.AF_UNIX) as listener:
        if len(os.fsencode(folder / "socket")) >= _LONGEST_SOCKET_PATH:
            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            folder = Path(f"/proc/self/fd/{handle}")
        listener.bind(str(folder / "socket"))
        listener.listen(1)
        yield listener
