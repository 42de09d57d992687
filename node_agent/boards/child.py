"""A board as an agent's program, and a board that is a child process with a socket as its UART."""

import codecs
import os
import signal
import socket
import subprocess
import sys
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from air_interface import codec
from air_interface.errors import RunError
from air_interface.joining import (
    MAX_TEXT_LENGTH,
    Failure,
    Gone,
    Greeting,
    Join,
    Request,
    Response,
    Up,
)
from node_agent.agent.responder import GiveUp
from node_agent.boards.backtraces import REPORT, SEARCH_S, Executable, find_stall
from node_agent.boards.framing import Deframer, Piece, frame
from node_agent.boards.process import (
    TICK_S,
    AnswerTimeout,
    ProcessGroup,
    describe_end,
    limit_waits,
    receive,
)

Process = subprocess.Popen[bytes]

_KEPT_CHARACTERS = 20_000


class Board(Protocol):
    def exchange(self, request: Request) -> Response:
        """Wait for the answer. A board that cannot go on gives a `Failure`."""

    def close(self) -> None: ...


class BoardProgram:
    def __init__(self, greeting: Greeting, board: Board, keeps_board: bool = False) -> None:
        """With `keeps_board`, the board outlives this program, and the next welcome wipes it."""
        self._greeting = greeting
        self._board = board
        self._keeps_board = keeps_board
        self._latest: dict[type[Response], Response] = {}

    @property
    def pid(self) -> int | None:
        """The id of the board's process, if it is one on this computer."""
        process = getattr(self._board, "process", None)
        return process.pid if process else None

    def ready(self, seq: int) -> Response:
        return self._board.exchange(self._greeting)

    def handle(self, request: Request) -> Response | None:
        # A board ignores a request that is out of place, so its answer would never come.
        if not request.may_follow(self._latest):
            return None
        response = self._board.exchange(request)
        self._latest[type(response)] = response
        return response

    def close(self) -> None:
        if not self._keeps_board:
            self._board.close()


def spawn(command: Sequence[str], line: socket.socket, **variables: str) -> Process:
    try:
        end = line.fileno()
        return ProcessGroup(command, stdin=end, stdout=end, stderr=end, env=os.environ | variables)
    except OSError as error:
        raise RunError(f"cannot start {command[0]}: {error.strerror}") from None


class ChildBoard:
    """The socket loses no byte, so nothing is resent. Prints go where a policy's prints go."""

    program: Executable | None = None
    """The executable, if the MAC is in C."""
    for_sanitizers = "--set firmware.sanitize=true"

    def __init__(
        self,
        name: str,
        start: Callable[[socket.socket], Process],
        timeout_s: float,
        give_up: GiveUp,
        messages: codec.MessageSet,
    ) -> None:
        self.name = name
        self._decode = messages.decode_up
        self.output_tail = ""
        self._timeout = AnswerTimeout(name, timeout_s, give_up)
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
        self.output_tail, self._timeout.waited_s = "", 0.0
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
        return with_last_line(f"{self.name} {how}", self.output_tail)

    def takes_aside(self, payload: bytes) -> bool:
        """Consume a frame that is not a protocol message, and say whether this was one."""
        return False

    def show(self, text: str) -> None:
        self.output_tail = (self.output_tail + text)[-_KEPT_CHARACTERS:]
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
            if (data := receive(self._line, self.process)) is None:
                began = time.monotonic() - TICK_S
            elif not data:
                self._take(self._deframer.flush())
                self._show_open_line()
                how = describe_end(self.process, "closed its standard output")
                raise RunError(self.explain_exit(how))
            elif payload := self._deframer.lone_payload(data):
                self._take_payload(payload)
            else:
                self._take(self._deframer.feed(data))
            if not self._payloads:
                self._count_wait(time.monotonic() - began)
        try:
            return self._decode(self._payloads.popleft())
        except codec.MalformedMessageError as error:
            raise RunError(f"{self.name} sent a malformed message: {error}") from None

    def _count_wait(self, seconds: float) -> None:
        self._timeout.spend(seconds, self.find_stall, self.for_sanitizers)

    def find_stall(self, seconds: float = SEARCH_S) -> str | None:
        def read() -> bytes:
            if (data := receive(self._line, self.process)) == b"":
                raise EOFError
            return data or b""

        self._show_open_line()
        return find_stall(self.program, self.ask_where, read, seconds) if self.program else None

    def _take(self, pieces: Iterable[Piece]) -> None:
        for data, is_payload in pieces:
            if not is_payload:
                # Only whole lines are shown, or those of different boards would mingle.
                *lines, self._open_line = (self._open_line + self._text.decode(data)).split("\n")
                if lines:
                    self.show("\n".join(lines) + "\n")
                if len(self._open_line) > _KEPT_CHARACTERS:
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


def with_last_line(text: str, output_tail: str) -> str:
    last_line = output_tail.strip().rpartition("\n")[2]
    return text + (last_line and f" ({last_line})")


def _end(process: Process, line: socket.socket) -> None:
    line.close()
    process.kill()
    process.wait()
