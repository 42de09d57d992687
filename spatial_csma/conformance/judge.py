"""Decides whether an agent's answer matches the reference's, within a tolerance.

A port with coarser numbers now and then decides the other way, when a draw lies next to its
threshold. That passes if the reference does the same with that one draw moved by the tolerance.
The recorded answers no longer hold after such a close call, so that reference takes over.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from air_interface.joining import Failure, Greeting, Request, Response, Up
from node_agent.agent.responder import Program, Programs, Responder

ROUNDING = 1e-9
_NEARLY_ONE = 1 - 2**-53

_Draw = tuple[float, int]
"""A draw's time, and its rank among the draws that the member makes at that time."""
Drawing = Callable[..., float]
Diversion = Callable[[Drawing, Callable[[], float]], Drawing]
"""Takes a source of draws and the member's clock, and gives the source to use instead."""


class AnswerRules(NamedTuple):
    """How the answers of one air's agents are compared."""

    normalise: Callable[[Up], Up] = lambda answer: answer
    """Rewrites an answer that spells out a default as the reference would write it."""
    divert_draws: Callable[[Program, Diversion], None] = lambda _program, _diversion: None
    """Routes a program's random draws through a diversion. Without it, no close call passes."""

    def first_difference(self, expected: Up, got: Up, tolerance: float = ROUNDING) -> str | None:
        """The first key that differs. `notes` are not compared."""
        if type(expected) is not type(got):
            return "type"
        return _difference(expected, self.normalise(got), "", tolerance)


class Judge:
    def __init__(self, macs: Programs, rules: AnswerRules, tolerance: float = ROUNDING) -> None:
        self.close_calls = 0
        self._macs = macs
        self._rules = rules
        self._tolerance = tolerance
        self._accepted: list[tuple[Request, Up]] = []
        """The requests and the agent's answers since the last greeting."""
        self._nudged: _Nudged | None = None

    def expected(self, request: Request, recorded: Response) -> Response | None:
        """The right answer, or None for a request that a close call has made pointless."""
        if isinstance(request, Greeting) and not self._is_repeat(request):
            self._accepted, self._nudged = [], None
        if self._nudged is None:
            return recorded
        response = self._nudged.responder.handle(request)
        return None if isinstance(response, Failure) else response

    def objection(self, request: Request, expected: Response, got: Up) -> str | None:
        """The first key that is wrong."""
        key = self._difference(expected, got)
        if not self._is_repeat(request):
            self._accepted.append((request, got))
            if key and self._tolerance > ROUNDING and self._find_close_call():
                return None
        return key

    def _difference(self, expected: Up, got: Up) -> str | None:
        return self._rules.first_difference(expected, got, self._tolerance)

    def _is_repeat(self, request: Request) -> bool:
        return bool(self._accepted) and request.seq <= self._accepted[-1][0].seq

    def _find_close_call(self) -> bool:
        earlier = self._nudged.nudges if self._nudged else {}
        as_it_was = _Nudged(self._macs, self._rules, earlier)
        self._explains(as_it_was)
        for draw, sign in itertools.product(reversed(as_it_was.last_draws), (1, -1)):
            nudged = _Nudged(self._macs, self._rules, earlier | {draw: sign * self._tolerance})
            if self._explains(nudged):
                self._nudged = nudged
                self.close_calls += 1
                return True
        return False

    def _explains(self, reference: "_Nudged") -> bool:
        answers = ((reference.responder.handle(request), got) for request, got in self._accepted)
        return all(own and not self._difference(own, got) for own, got in answers)


class _Nudged:
    """The reference, with some draws moved. The draws of a reference in C cannot be moved."""

    def __init__(self, macs: Programs, rules: AnswerRules, nudges: dict[_Draw, float]) -> None:
        self.nudges = nudges
        self.last_draws: list[_Draw] = []
        """The draws of the latest time at which there were any."""
        self.responder = Responder(self)
        self._rules = rules
        self._macs = macs

    def start(self, greeting: Greeting) -> Program:
        program = self._macs.start(greeting)
        self._rules.divert_draws(program, self._moved)
        return program

    def _moved(self, draw: Drawing, clock: Callable[[], float]) -> Drawing:
        def moved(*arguments: int, **options: int) -> float:
            now = clock()
            if self.last_draws and self.last_draws[0][0] != now:
                self.last_draws = []
            self.last_draws.append(place := (now, len(self.last_draws)))
            return min(max(draw(*arguments, **options) + self.nudges.get(place, 0), 0), _NEARLY_ONE)

        return moved


def _difference(expected: Any, got: Any, path: str, tolerance: float) -> str | None:
    if isinstance(expected, msgspec.Struct) and type(got) is type(expected):
        pairs = [
            (f"{path}.{key}", getattr(expected, key), getattr(got, key))
            for key in expected.__struct_fields__
            if key != "notes"
        ]
    elif isinstance(expected, tuple) and isinstance(got, tuple) and len(expected) == len(got):
        pairs = [(f"{path}[{i}]", *pair) for i, pair in enumerate(zip(expected, got, strict=True))]
    elif isinstance(expected, float) and isinstance(got, float):
        # Fixed point is as coarse near 0 as near 1.
        near_zero = tolerance if tolerance > ROUNDING else 1e-12
        close = math.isclose(expected, got, rel_tol=tolerance, abs_tol=near_zero)
        return None if close else path[1:]
    else:
        return None if expected == got else path[1:]
    differences = (_difference(a, b, place, tolerance) for place, a, b in pairs)
    return next(filter(None, differences), None)
