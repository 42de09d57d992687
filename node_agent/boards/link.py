"""One life of a link on a board."""

from typing import Protocol

from air_interface.slotted.messages import (
    Asked,
    Plan,
    Replies,
    Request,
    Response,
    Slot,
    Wake,
    Welcome,
)


class Board(Protocol):
    def exchange(self, request: Request) -> Response:
        """Wait for the answer. A board that cannot go on gives a `Failure`."""

    def close(self) -> None: ...


class BoardLink:
    def __init__(self, welcome: Welcome, board: Board, keeps_board: bool = False) -> None:
        """With `keeps_board`, the board outlives this link, and the next welcome wipes it."""
        self._welcome = welcome
        self._board = board
        self._keeps_board = keeps_board
        self._plan = Plan(0, 0)

    def ready(self, seq: int) -> Response:
        return self._board.exchange(self._welcome)

    def handle(self, request: Slot | Wake | Asked | Replies) -> Response | None:
        # A board ignores a request that is out of place, so its answer would never come.
        if isinstance(request, Wake) and not self._plan.listen:
            return None
        if isinstance(request, Replies) and not self._plan.ask:
            return None
        response = self._board.exchange(request)
        if isinstance(response, Plan):
            self._plan = response
        return response

    def close(self) -> None:
        if not self._keeps_board:
            self._board.close()
