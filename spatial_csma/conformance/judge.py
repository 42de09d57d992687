"""Whether an agent's answer is the reference's, within a tolerance.

A port with coarser numbers now and then decides the other way, when a draw lies next to its
threshold. That passes if the reference does the same with that one draw moved by the tolerance.
The recorded answers no longer hold after such a close call, so that reference takes over.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import msgspec

from air_interface.joining import Failure, Greeting, Request, Response, Up
from air_interface.slotted.messages import Plan, Welcome
from node_agent.agent.responder import Program, Programs, Responder
from node_agent.slotted.link import Link
from spatial_csma.conformance.transcripts import Exchange

ROUNDING = 1e-9
_NEARLY_ONE = 1 - 2**-53

_Draw = tuple[int, int]
"""The slot, and the draw's place among the link's own and shared ones in it."""


class Judge:
    def __init__(self, macs: Programs, tolerance: float = ROUNDING) -> None:
        self.close_calls = 0
        self._macs = macs
        self._tolerance = tolerance
        self._accepted: list[tuple[Request, Up]] = []
        """Since the last welcome."""
        self._nudged: _Nudged | None = None

    def expected(self, exchange: Exchange) -> Response | None:
        """None for a request that a close call has made pointless."""
        request = exchange.request
        if isinstance(request, Welcome) and not self._is_repeat(request):
            self._accepted, self._nudged = [], None
        if self._nudged is None:
            return exchange.response
        response = self._nudged.node.handle(request)
        return None if isinstance(response, Failure) else response

    def objection(self, request: Request, expected: Response, got: Up) -> str | None:
        """The first key that is wrong."""
        key = first_difference(expected, got, self._tolerance)
        if not self._is_repeat(request):
            self._accepted.append((request, got))
            if key and self._tolerance > ROUNDING and self._find_close_call():
                return None
        return key

    def _is_repeat(self, request: Request) -> bool:
        return bool(self._accepted) and request.seq <= self._accepted[-1][0].seq

    def _find_close_call(self) -> bool:
        earlier = self._nudged.nudges if self._nudged else {}
        as_it_was = _Nudged(self._macs, earlier)
        self._explains(as_it_was)
        for draw, sign in itertools.product(reversed(as_it_was.last_draws), (1, -1)):
            nudged = _Nudged(self._macs, earlier | {draw: sign * self._tolerance})
            if self._explains(nudged):
                self._nudged = nudged
                self.close_calls += 1
                return True
        return False

    def _explains(self, reference: "_Nudged") -> bool:
        answers = ((reference.node.handle(request), got) for request, got in self._accepted)
        return all(own and not first_difference(own, got, self._tolerance) for own, got in answers)


class _Nudged:
    """The reference, with some draws moved. Those of a reference in C are out of reach."""

    def __init__(self, macs: Programs, nudges: dict[_Draw, float]) -> None:
        self.nudges = nudges
        self.last_draws: list[_Draw] = []
        """Those of the latest slot that had any."""
        self.node = Responder(self)
        self._macs = macs

    def start(self, greeting: Greeting) -> Program:
        life = self._macs.start(greeting)
        if isinstance(life, Link):
            for name in ("random", "shared_random"):
                vars(life.radio)[name] = self._moved(life, getattr(life.radio, name))
        return life

    def _moved(self, link: Link, draw: Callable[..., float]) -> Callable[..., float]:
        def moved(*arguments: int, **options: int) -> float:
            slot = link.radio.slot
            if self.last_draws and self.last_draws[0][0] != slot:
                self.last_draws = []
            self.last_draws.append(place := (slot, len(self.last_draws)))
            return min(max(draw(*arguments, **options) + self.nudges.get(place, 0), 0), _NEARLY_ONE)

        return moved


def first_difference(expected: Up, got: Up, tolerance: float = ROUNDING) -> str | None:
    """The first key that differs. Notes are free."""
    if type(expected) is not type(got):
        return "type"
    if isinstance(expected, Plan) and expected.sleep and expected.sleep.while_empty:
        assert isinstance(got, Plan)  # an agent for `greedy` may be older than sleep
        got = msgspec.structs.replace(got, sleep=got.sleep or expected.sleep)
    return _difference(expected, got, "", tolerance)


def _difference(expected: Any, got: Any, path: str, tolerance: float) -> str | None:
    if isinstance(expected, msgspec.Struct) and type(got) is type(expected):
        parts = [
            (f"{path}.{key}", getattr(expected, key), getattr(got, key))
            for key in expected.__struct_fields__
            if key != "notes"
        ]
    elif isinstance(expected, tuple) and isinstance(got, tuple) and len(expected) == len(got):
        parts = [(f"{path}[{i}]", *pair) for i, pair in enumerate(zip(expected, got, strict=True))]
    elif isinstance(expected, float) and isinstance(got, float):
        # Fixed point is as coarse near 0 as near 1.
        near_zero = tolerance if tolerance > ROUNDING else 1e-12
        close = math.isclose(expected, got, rel_tol=tolerance, abs_tol=near_zero)
        return None if close else path[1:]
    else:
        return None if expected == got else path[1:]
    differences = (_difference(a, b, place, tolerance) for place, a, b in parts)
    return next(filter(None, differences), None)
