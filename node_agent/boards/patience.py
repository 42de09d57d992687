"""How long a program in another process may take over one request."""

from collections.abc import Callable

from air_interface.errors import RunError
from air_interface.joining import Failure
from node_agent.agent.user_lines import BUSY_AT, STALL_S

GiveUp = Callable[[], object]
"""Polled during a wait, which any true result ends."""

TICK_S = 0.1
_LONGEST_STEP_S = 1.0  # a longer one was a pause, which is not held against a program
_ENDLESS = "as in an endless loop"
_STOPPED = "the run was stopped"


class Patience:
    def __init__(self, name: str, limit_s: float, give_up: GiveUp) -> None:
        self.waited_s = 0.0
        self._name, self._limit_s, self.give_up = name, limit_s, give_up

    def spend(self, seconds: float, find_stall: Callable[[], str | None], sanitizers: str) -> None:
        self.waited_s += min(seconds, _LONGEST_STEP_S)
        if self.waited_s > self._limit_s:
            raise RunError(explain_hang(self._name, self._limit_s, find_stall(), sanitizers))
        if self.waited_s >= STALL_S and self.give_up():
            raise RunError(find_stall() or f"{_STOPPED} while {self._name} was busy")


def explain_hang(name: str, patience_s: float, stall: str | None, for_sanitizers: str) -> str:
    limit = f"{patience_s:g} s (twice timing.timeout_s)"
    clue = stall or (
        for_sanitizers and f"if it has spoilt memory, {for_sanitizers} may find the line"
    )
    return f"{name} did not answer within {limit}, {_ENDLESS}" + (clue and f"; {clue}")


def is_stall(failure: Failure) -> bool:
    """Other members would probably take as long to fail."""
    return any(sign in failure.reason for sign in (_ENDLESS, _STOPPED, BUSY_AT))
