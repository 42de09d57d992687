"""`spatial-csma bridge`: a board on a serial port joins a run as one link or node."""

import contextlib
import importlib.util
import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from urllib.parse import urlsplit

import serial
from msgspec.structs import replace
from serial import rfc2217
from serial.tools.list_ports import comports

from air_interface import codec
from air_interface.broker import Broker
from air_interface.errors import InputError, RunError
from air_interface.joining import (
    PROTOCOL_VERSION,
    Failure,
    Gone,
    Greeting,
    Join,
    Request,
    Response,
    Stop,
    Up,
)
from air_interface.wording import counted, one_line
from node_agent.agent.output import print_uncapped
from node_agent.agent.responder import GiveUp, Responder
from node_agent.airs import MESSAGES
from node_agent.boards.child import BoardProgram
from node_agent.boards.framing import Deframer, frame
from node_agent.service import ThreadedService

_RESET = "its board was reset, which a run survives only with timing.on_agent_loss = 'continue'"
# This is less than timing.join_timeout_s, whose error could not name the port.
_BOARD_WAIT_S = 30
_TICK_S = 0.02
_REOPEN_S = 0.2
_FIRST_RESEND_S, _LAST_RESEND_S = 0.05, 0.5
_BITS_PER_BYTE = 10
_USUAL_RESPONSE_BYTES = 150
_LONGEST_LINE = 500
_OVER_TCP = ("rfc2217", "socket")


def run_bridge(
    port: str, baud: int, broker: Broker, run: str, link: str | None, wait_s: float
) -> None:
    bridge = Bridge(broker, run, link, wait_s)
    with contextlib.closing(SerialBoard(port, baud, bridge.ending.is_set)) as bridge.board:
        bridge.join_as(bridge.board.greet(min(wait_s, _BOARD_WAIT_S)))
        bridge.run(bridge)


class Bridge(ThreadedService):
    board: "SerialBoard"

    def join_as(self, board: Join) -> None:
        self.join = replace(self.join, features=board.features, fingerprint=board.fingerprint or "")

    def start(self, greeting: Greeting) -> BoardProgram:
        return BoardProgram(greeting, self.board, keeps_board=True)

    def answer(self, request: Request) -> Response | None:
        try:
            return super().answer(request)
        except BoardResetError as reset:
            print_uncapped("warning: the board was reset, and has lost its state")
            self.responder = Responder(self)
            self.join_as(reset.join)  # it may have been flashed
            self.from_worker(self.join_again, _RESET)
            return None


class BoardResetError(BaseException):
    """A reset is no failure of the MAC, so this passes the responder's `except Exception`."""

    def __init__(self, join: Join) -> None:
        self.join = join


class SerialBoard:
    """A board on a serial port, which can garble bytes, restart and be unplugged."""

    def __init__(self, url: str, baud: int, give_up: GiveUp) -> None:
        self.resent = 0
        self._url = url
        self._baud = baud
        self._give_up = give_up
        self._deframer = Deframer()
        self._messages: deque[Up] = deque()
        self._open_line = b""
        self._port: serial.Serial | None = _open_port(self._url, self._baud)

    def greet(self, wait_s: float) -> Join:
        """A `stop` makes a board forget any earlier run, and answer with its `join`."""
        for message in self._send_repeatedly(Stop(""), wait_s):
            if isinstance(message, Join):
                if (version := message.version) == PROTOCOL_VERSION:
                    return message
                raise RunError(
                    f"the board speaks protocol version {version}, not {PROTOCOL_VERSION}"
                )
        raise RunError(
            f"no board answered on {self._url} at {self._baud} baud within {wait_s:g} s; "
            "check --baud, and that it runs the kit's serial agent"
        )

    def exchange(self, request: Request) -> Response:
        """How long this may take is for the emulator to say."""
        for message in self._send_repeatedly(request, float("inf")):
            if isinstance(message, Gone):
                return Failure(request.seq, f"the board gave up: {message.reason}"[:500])
            if not isinstance(message, Join):
                if message.seq == request.seq:
                    return message
            elif not isinstance(request, Greeting):  # before a welcome, it has nothing to lose
                raise BoardResetError(message)
        raise AssertionError("an endless wait has ended")

    def close(self) -> None:
        if self._port:
            with contextlib.suppress(Exception):  # such as termios's, if it has just gone
                self._port.reset_output_buffer()  # or closing waits for a board that has stopped
            self._port.close()
        if self.resent:
            requests = counted(self.resent, "request")
            print_uncapped(f"warning: {requests} had to be sent to the board again")

    def _send_repeatedly(self, message: Request | Stop, wait_s: float) -> Iterator[Up]:
        """Yield all that the board sends, while the message is resent with a growing pause."""
        data, began = frame(codec.encode(message)), time.monotonic()
        on_the_line_s = (len(data) + _USUAL_RESPONSE_BYTES) * _BITS_PER_BYTE / self._baud
        resend_at, pause_s = began, _FIRST_RESEND_S
        while (now := time.monotonic()) < began + wait_s or resend_at == began:
            if self._give_up():
                raise RunError("stopped while waiting for the board")
            due = now >= resend_at
            if due:
                self.resent += resend_at > began and not isinstance(message, Stop)
                resend_at = now + on_the_line_s + pause_s
                pause_s = min(2 * pause_s, _LAST_RESEND_S)
            self._take(self._transfer(data if due else b""))
            while self._messages:
                yield self._messages.popleft()

    def _transfer(self, data: bytes) -> bytes:
        try:
            if self._port is None:
                self._port = _open_port(self._url, self._baud)
                print_uncapped(f"note: {self._url} is back")
            with contextlib.suppress(serial.SerialTimeoutException):  # as at a breakpoint
                if data:
                    self._port.write(data)
            received: bytes = self._port.read(max(self._port.in_waiting, 1))
            return received
        except Exception as error:  # pyserial lets the errors of termios through
            if self._port:
                print_uncapped(f"warning: lost {self._url} ({error}); waiting for it to come back")
                with contextlib.suppress(OSError):
                    self._port.close()
            self._port = None
            time.sleep(_REOPEN_S)
            return b""

    def _take(self, received: bytes) -> None:
        for data, is_payload in self._deframer.feed(received):
            if is_payload:
                self._open_line = b""
                with contextlib.suppress(codec.MalformedMessageError):
                    self._messages.append(MESSAGES.decode_up(data))
            else:
                *lines, rest = (self._open_line + data).split(b"\n")
                self._open_line = rest[-_LONGEST_LINE:]
                for line in lines:
                    # The rest is the remains of a damaged frame, or of another baud rate.
                    text = line.decode(errors="replace").rpartition("\ufffd")[2].strip()
                    if text:
                        print(f"board: {one_line(text[:_LONGEST_LINE])}", file=sys.stderr)


class _Rfc2217(rfc2217.Serial):  # type: ignore[misc]
    def _telnet_read_loop(self) -> None:
        """A hang-up, or bytes that are not Telnet, can end this thread. `read` reports that."""
        with contextlib.suppress(Exception):
            super()._telnet_read_loop()


def _open_port(url: str, baud: int) -> serial.Serial:
    """Open a device, or any of pyserial's URLs."""
    scheme = url.partition("://")[0].lower() if "://" in url else ""
    try:
        _check(scheme, url)
        if scheme == "rfc2217":  # it refuses a write_timeout, and its socket has one of 5 s
            return _Rfc2217(url, baud, timeout=_TICK_S)
        return serial.serial_for_url(
            url, baud, timeout=_TICK_S, write_timeout=_LAST_RESEND_S, exclusive=True
        )
    except Exception as error:  # each kind of URL lets errors of its own through
        cause = _cause(scheme, error)
        if scheme not in _OVER_TCP:
            others = ", ".join(port.device for port in comports()) or "none"
            cause += f"; ports on this machine: {others}"
        raise InputError(f"cannot open the serial port {url}: {cause}") from None


def _check(scheme: str, url: str) -> None:
    """Refuse the URLs for which pyserial would give a misleading error."""
    if scheme in _OVER_TCP and not ((parts := urlsplit(url)).hostname and parts.port):
        raise ValueError(f"expected {scheme}://HOST:PORT")
    if scheme == "cp2110" and importlib.util.find_spec("hid") is None:
        raise ValueError("it needs the module hid: pip install hidapi")


def _cause(scheme: str, error: BaseException) -> str:
    """pyserial wraps the first error in others, some of them by mistake."""
    while error.__context__ and not error.__suppress_context__:
        error = error.__context__
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    if isinstance(error, KeyError):
        return f"unknown value {error}"
    if scheme == "rfc2217" and str(error).startswith("Remote does not seem to support"):
        return "it does not answer in RFC 2217; for plain TCP, use socket://"
    if scheme == "rfc2217" and "option 'control'" in str(error):
        return "it does not confirm its control lines; add ?ign_set_control to the URL"
    return str(error)
