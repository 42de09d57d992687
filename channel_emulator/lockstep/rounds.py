"""How the emulator's core talks to agents without doing I/O.

The core is a generator. It yields a round, which holds at most one request for each link, and
is resumed with the responses. Whoever drives it decides how those travel.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

from air_interface.errors import RunError, quoted
from air_interface.slotted.messages import MAX_MINI_SLOTS, Failure, Request, Response

Round = dict[int, Request]
Responses = dict[int, Response]
Result = TypeVar("Result")
Conversation = Generator[Round, Responses, Result]

# By the clock, a slot has this many numbers: enough for mini-slots that are skewed either way.
_SEQS_PER_SLOT = 4 * MAX_MINI_SLOTS
WELCOMES, SLOT_START = -2 * MAX_MINI_SLOTS, 1 - 2 * MAX_MINI_SLOTS


class Rounds:
    """Numbers the rounds, and turns an agent's failure into the end of the run."""

    def __init__(self, ids: tuple[str, ...], by_clock: bool = False) -> None:
        """A count of rounds shows how busy other links are; `by_clock` numbers show nothing."""
        self.seq = 0
        self.slot: int | None = None
        self.exchanges = 0
        self.tap: Callable[[int | None, Round | Responses, bool], None] | None = None
        """Gets the slot, and its requests (False) or their responses (True), as they pass."""
        self._ids = ids
        self._by_clock = by_clock

    def next_seq(self, mini_slot: int) -> int:
        self.seq += 1
        if self._by_clock and self.slot is not None:
            self.seq = max(self.seq, (self.slot + 1) * _SEQS_PER_SLOT + mini_slot)
        return self.seq

    def exchange(self, requests: Round) -> Conversation[dict[int, Any]]:
        """The responses, in the order of the requests whatever order they came in."""
        self.exchanges += len(requests)
        if self.tap:
            self.tap(self.slot, requests, False)
        responses = yield requests
        if self.tap:
            self.tap(self.slot, responses, True)
        for response in responses.values():
            if type(response) is Failure:
                raise self._first_failure(responses)
        if [*responses] == [*requests]:
            return responses
        return {link: responses[link] for link in requests if link in responses}

    def _first_failure(self, responses: Responses) -> RunError:
        link, reason = min((i, r.reason) for i, r in responses.items() if type(r) is Failure)
        when = "start-up" if self.slot is None else f"slot {self.slot}"
        return RunError(f"link {quoted(self._ids[link])}, {when}: {reason}")


def drive(conversation: Conversation[Result], deliver: Callable[[Round], Responses]) -> Result:
    """Run a conversation to its end, with no event loop."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send(deliver(requests))
    except StopIteration as end:
        result: Result = end.value
        return result
