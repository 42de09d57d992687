"""How the emulator's core talks to agents without doing I/O.

The core is a generator. It yields a round, which holds at most one request for each member, and
is resumed with the responses. Whoever drives it decides how those travel.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

from air_interface.errors import RunError
from air_interface.joining import Failure, Request, Response

Round = dict[int, Request]
Responses = dict[int, Response]
Result = TypeVar("Result")
Conversation = Generator[Round, Responses, Result]


class Rounds:
    """Numbers the rounds, and turns an agent's failure into the end of the run."""

    def __init__(self, culprit: Callable[[int], str]) -> None:
        self.seq = 0
        self.step: int | None = None
        self.exchanges = 0
        self.tap: Callable[[Round | Responses, bool], None] | None = None
        """Gets requests (False) and their responses (True), as they pass."""
        self._culprit = culprit

    def exchange(self, requests: Round) -> Conversation[dict[int, Any]]:
        """The responses, in the order of the requests whatever order they came in."""
        self.exchanges += len(requests)
        if self.tap:
            self.tap(requests, False)
        responses = yield requests
        if self.tap:
            self.tap(responses, True)
        for response in responses.values():
            if type(response) is Failure:
                raise self._first_failure(responses)
        if len(requests) == 1 or [*responses] == [*requests]:
            return responses
        return {member: responses[member] for member in requests if member in responses}

    def _first_failure(self, responses: Responses) -> RunError:
        member, reason = min((i, r.reason) for i, r in responses.items() if type(r) is Failure)
        return RunError(f"{self._culprit(member)}: {reason}")


def drive(conversation: Conversation[Result], deliver: Callable[[Round], Responses]) -> Result:
    """Run a conversation to its end, with no event loop."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send(deliver(requests))
    except StopIteration as end:
        result: Result = end.value
        return result
