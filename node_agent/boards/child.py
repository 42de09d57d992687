"""A board that is a child process, with a socket as its serial line."""

import codecs
import contextlib
import os
import signal
import socket
import struct
import subprocess
import sys
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from air_interface import codec
from air_interface.errors import RunError
from air_interface.fields import MAX_TEXT_LENGTH
from air_interface.joining import Failure, Gone, Join, Request, Response, Up
from node_agent.airs import MESSAGES
from node_agent.boards.framing import Deframer, Piece, frame
from node_agent.boards.patience import TICK_S, GiveUp, Patience
from node_agent.boards.process_group import ProcessGroup
from node_agent.boards.whereabouts import REPORT, SEARCH_S, Executable, find_stall

Process = subprocess.Popen[bytes]

_LAST_WORDS = 20_000


def spawn(command: Sequence[str], line: socket.socket, **variables: str) -> Process:
    try:
        end = line.fileno()
        return ProcessGroup(command, stdin=end, stdout=end, stderr=end, env=os.environ | variables)
    except OSError as error:
        raise RunError(f"cannot start {command[0]}: {error.strerror}") from None


class ChildBoard:
    """It loses no byte, so nothing is resent. What it prints goes where a policy's prints go."""

    program: Executable | None = None
    """If it is in C."""
    for_sanitizers = "--set firmware.sanitize=true"

    def __init__(
        self,
        name: str,
        start: Callable[[socket.socket], Process],
        patience_s: float,
        give_up: GiveUp,
    ) -> None:
        self.name = name
        self.last_words = ""
        self._patience = Patience(name, patience_s, give_up)
        self._deframer = Deframer()
        self._text = codecs.getincrementaldecoder("utf-8")("replace")
        self._open_line = ""
        self._payloads: deque[bytes] = deque()
        self._has_booted = False
        try:
            self._line, far_end = socket.socketpair()
        except OSError as error:
            raise RunError(f"cannot start {name}: {error.strerror}; see `ulimit -n`") from None
        with far_end:
            self.process = start(far_end)
        limit_waits(self._line)
        self.close = weakref.finalize(self, _end, self.process, self._line)

    def exchange(self, request: Request) -> Response:
        self.last_words, self._patience.waited_s = "", 0.0
        try:
            # Until its join, a UART may be off, and drop what it is sent.
            while not self._has_booted:
                self._has_booted = isinstance(self._receive(), Join)
            self._send(frame(codec.encode(request)))
            message = self._receive()
            if isinstance(message, Gone):
                raise RunError(self.explain_gone(message.reason))
            if isinstance(message, Join):
                raise RunError(f"{self.name} was reset")
            return message
        except RunError as error:
            self.close()
            return Failure(request.seq, str(error)[:MAX_TEXT_LENGTH])

    def explain_gone(self, reason: str) -> str:
        return f"{self.name}: {reason}"

    def explain_exit(self, how: str) -> str:
        return with_last_line(f"{self.name} {how}", self.last_words)

    def takes_aside(self, payload: bytes) -> bool:
        """For a board that also sends frames which are no messages."""
        return False

    def show(self, text: str) -> None:
        self.last_words = (self.last_words + text)[-_LAST_WORDS:]
        sys.stdout.write(REPORT.sub("", text))

    def ask_where(self) -> None:
        self.process.send_signal(signal.SIGUSR1)

    def _send(self, data: bytes) -> None:
        while data:
            try:
                data = data[self._line.send(data) :]
            except BlockingIOError:
                self._count_wait(TICK_S)
            except OSError:
                return  # it has ended, and reading will say how

    def _receive(self) -> Up:
        while not self._payloads:
            began = time.monotonic()
            try:
                data = self._line.recv(1 << 16)
            except BlockingIOError:
                if self.process.poll() is not None:  # a child of its own holds the line open
                    raise self._ended() from None
                began = time.monotonic() - TICK_S
            except OSError:
                raise self._ended() from None
            else:
                if not data:
                    raise self._ended()
                if payload := self._deframer.lone_payload(data):
                    self._take_payload(payload)
                else:
                    self._take(self._deframer.feed(data))
            if not self._payloads:
                self._count_wait(time.monotonic() - began)
        try:
            return MESSAGES.decode_up(self._payloads.popleft())
        except codec.MalformedMessageError as error:
            raise RunError(f"{self.name} sent a malformed message: {error}") from None

    def _count_wait(self, seconds: float) -> None:
        self._patience.spend(seconds, self.find_stall, self.for_sanitizers)

    def find_stall(self, seconds: float = SEARCH_S) -> str | None:
        def read() -> bytes:
            with contextlib.suppress(BlockingIOError):
                if not (data := self._line.recv(1 << 16)):
                    raise EOFError
                return data
            return b""

        self._show_open_line()
        return find_stall(self.program, self.ask_where, read, seconds) if self.program else None

    def _take(self, pieces: Iterable[Piece]) -> None:
        for data, is_payload in pieces:
            if not is_payload:
                # Whole lines, or those of boards that run side by side would mingle.
                *lines, self._open_line = (self._open_line + self._text.decode(data)).split("\n")
                if lines:
                    self.show("\n".join(lines) + "\n")
                if len(self._open_line) > _LAST_WORDS:
                    self._show_open_line()
            else:
                self._take_payload(data)

    def _take_payload(self, payload: bytes) -> None:
        if not self.takes_aside(payload):
            self._show_open_line()
            self._payloads.append(payload)

    def _show_open_line(self) -> None:
        if self._open_line:
            self.show(self._open_line)
            self._open_line = ""

    def _ended(self) -> RunError:
        self._take(self._deframer.flush())
        self._show_open_line()
        try:
            code = self.process.wait(5)
        except subprocess.TimeoutExpired:
            return RunError(self.explain_exit("closed its standard output"))
        return RunError(self.explain_exit(describe_code(code)))


def limit_waits(line: socket.socket) -> None:
    """Calls then raise BlockingIOError after a tick. `settimeout` costs twice the system calls."""
    tick = struct.pack("ll", 0, round(1e6 * TICK_S))
    line.setblocking(True)
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        line.setsockopt(socket.SOL_SOCKET, option, tick)


def describe_code(code: int) -> str:
    names = {-number.value: number.name for number in signal.Signals}
    return f"crashed with {names.get(code, code)}" if code < 0 else f"exited with code {code}"


def with_last_line(text: str, last_words: str) -> str:
    last_line = last_words.strip().rpartition("\n")[2]
    return text + (last_line and f" ({last_line})")


def _end(process: Process, line: socket.socket) -> None:
    line.close()
    process.kill()
    process.wait()
