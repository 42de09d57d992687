"""What runs on a board, from one greeting to the next."""

from typing import Protocol

from air_interface.joining import Greeting, Request, Response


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
        """If the board is a process on this computer."""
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
