"""`spatial-csma bridge`: a board on a serial port joins a run as one link or node."""

import contextlib
import sys
import threading

from msgspec.structs import replace

from air_interface.broker import Broker
from air_interface.errors import RunError
from air_interface.joining import PROTOCOL_VERSION, Greeting, Join, Request, Response
from air_interface.topics import Topics
from node_agent.agent.responder import Responder
from node_agent.agent.service import ThreadedService, serve
from node_agent.boards.child import BoardProgram
from node_agent.boards.serial_port import BoardResetError, SerialBoard

_RESET = "its board was reset, which a run survives only with timing.on_agent_loss = 'continue'"
# This is less than timing.join_timeout_s, whose error could not name the port.
_BOARD_WAIT_S = 30


class Bridge(ThreadedService):
    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        board: SerialBoard,
        link: str | None,
        wait_s: float,
        ending: threading.Event,
    ) -> None:
        join = board.greet(min(wait_s, _BOARD_WAIT_S))
        if join.version != PROTOCOL_VERSION:
            raise RunError(
                f"the board speaks protocol version {join.version}, not {PROTOCOL_VERSION}"
            )
        self._board = board
        super().__init__(broker, topics, Responder(self), link, wait_s, ending, join.features)
        self._take_fingerprint(join)

    def start(self, greeting: Greeting) -> BoardProgram:
        return BoardProgram(greeting, self._board, keeps_board=True)

    def answer(self, request: Request) -> Response | None:
        try:
            return super().answer(request)
        except BoardResetError as reset:
            print("warning: the board was reset, and has lost its state", file=sys.stderr)
            self.responder = Responder(self)
            self._take_fingerprint(reset.join)  # it may have been flashed
            self.from_worker(self.join_again, _RESET)
            return None

    def _take_fingerprint(self, board: Join) -> None:
        self.join = replace(self.join, fingerprint=board.fingerprint or "")


def run_bridge(
    port: str, baud: int, broker: Broker, run: str, link: str | None, wait_s: float
) -> None:
    topics, ending = Topics(run), threading.Event()
    with contextlib.closing(SerialBoard(port, baud, ending.is_set)) as board:
        serve(Bridge(broker, topics, board, link, wait_s, ending))
