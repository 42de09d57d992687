"""One Python link as a board, under a pdb that talks on a socket.

python -m node_agent.debugging.under_pdb SOCKET [POLICY...]
"""

import contextlib
import io
import itertools
import os
import pdb
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any

from air_interface import codec
from air_interface.joining import PROTOCOL_VERSION, Greeting, Join, Ping, Request, Stop, Up
from node_agent.agent.responder import Responder
from node_agent.airs import BY_GREETING, MESSAGES
from node_agent.boards.framing import Deframer, frame
from node_agent.catalogue import Catalogue


class _Debugger(pdb.Pdb):
    """A pdb on a socket. Quitting it lets the run go on."""

    def __init__(self, connection: socket.socket) -> None:
        # One file for both would drop what was typed ahead whenever it is written to.
        typed = connection.makefile("r", encoding="utf-8", errors="replace")
        shown = connection.makefile("w", encoding="utf-8", errors="replace")
        super().__init__(stdin=typed, stdout=shown, nosigint=True, readrc=False)
        self.use_rawinput = False
        self._connection = connection

    def message(self, msg: str, end: str = "\n") -> None:
        with contextlib.suppress(ConnectionError):
            print(msg, end=end, file=self.stdout)

    def run_until(self, code: CodeType, work: Callable[[], None]) -> None:
        """Stop as `code` is first entered. A breakpoint would need the file, and so its lines."""

        def watch(frame: FrameType, _event: str, _value: object) -> Any:
            if frame.f_code is not code:
                return None
            self.set_trace(frame)
            return self.trace_dispatch

        sys.settrace(watch)
        work()

    def cmdloop(self, intro: Any = None) -> None:
        try:
            super().cmdloop(intro)
        except ConnectionError:  # the terminal was closed while the link ran
            self.do_quit("")

    def do_quit(self, arg: str) -> bool:
        self.clear_all_breaks()
        self.set_continue()
        self.stdout = io.StringIO()
        sys.breakpointhook = lambda *_arguments, **_options: None
        with contextlib.suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)
        return True

    do_q = do_exit = do_EOF = do_quit  # noqa: N815


def _requests() -> Iterator[Request]:
    deframer = Deframer()
    while data := os.read(0, 1 << 16):
        for payload, _ in deframer.feed(data):
            if not isinstance(message := MESSAGES.decode_down(payload), Ping | Stop):
                yield message


def _say(message: Up) -> None:
    sys.stdout.flush()
    with open(1, "wb", closefd=False) as line:
        line.write(frame(codec.encode(message)))


def _leave_if_orphaned() -> None:
    """At a prompt, this process would never see the line close."""
    line = select.poll()
    line.register(0, select.POLLHUP)
    line.poll()
    os._exit(1)


def _attached(address: str) -> _Debugger:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        return _Debugger(listener.accept()[0])


def main(address: str, *references: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent ends the run
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_leave_if_orphaned, daemon=True).start()
    debugger, catalogue = _attached(address), Catalogue(references)
    responder, requests = Responder(catalogue), _requests()
    _say(Join(PROTOCOL_VERSION))
    greeting = next(requests)
    assert isinstance(greeting, Greeting)
    air = BY_GREETING[type(greeting)]
    first_method = air.first_method(greeting, catalogue.find)

    def serve() -> None:
        for request in itertools.chain([greeting], requests):
            if response := responder.handle(request):
                _say(response)

    def at_breakpoint(*_arguments: Any, **_options: Any) -> None:
        debugger.set_trace(sys._getframe(1))

    sys.breakpointhook = at_breakpoint
    debugger.run_until(first_method.__code__, serve)


if __name__ == "__main__":
    main(*sys.argv[1:])
