"""What the lockstep service, or a plain loop, needs of an air in order to run it.

An air's core does no I/O. It is a generator that yields a round, which holds at most one request
for each member, and is resumed with the responses. Whoever drives it decides how those travel.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Any, ClassVar, Generic, TypeVar

from air_interface.codec import MessageSet
from air_interface.errors import RunError
from air_interface.joining import Failure, Request, Response
from channel_emulator.lockstep.presence import Event, Incident, Presence
from channel_emulator.world import World

Round = dict[int, Request]
Responses = dict[int, Response]
Result = TypeVar("Result")
Conversation = Generator[Round, Responses, Result]
Record = TypeVar("Record", covariant=True)


class Rounds:
    """Numbers the rounds, and turns an agent's failure into the end of the run."""

    def __init__(self, culprit: Callable[[int], str]) -> None:
        self.seq = 0
        self.step: int | None = None
        self.exchanges = 0
        self.tap: Callable[[Round | Responses, bool], None] | None = None
        """An observer of each round's requests (with False) and its responses (with True)."""
        self.culprit = culprit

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
        return RunError(f"{self.culprit(member)}: {reason}")


def drive(conversation: Conversation[Result], deliver: Callable[[Round], Responses]) -> Result:
    """Run a conversation to its end, with no event loop."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send(deliver(requests))
    except StopIteration as end:
        result: Result = end.value
        return result


class Core(ABC, Generic[Record]):
    """A state machine with no I/O that goes in steps. Members come and go only between steps."""

    messages: ClassVar[MessageSet]
    preposition: ClassVar[str]
    """The word that goes before a `moment`, as in "in slot 3"."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.steps = 0
        """The number of completed steps."""
        self.presence = Presence(len(world.ids))
        self.rounds = Rounds(self.culprit)
        self.observers: list[Callable[[Record], None]] = []
        """Each observer gets every step's record as the step ends."""
        self._incidents: list[Incident] = []

    @abstractmethod
    def start(self) -> Conversation[None]:
        """Greet the members that are there from the beginning."""

    @abstractmethod
    def step(self) -> Conversation[Record]: ...

    @property
    @abstractmethod
    def position(self) -> float:
        """Where the next step begins, in the unit that users know."""

    @abstractmethod
    def moment(self, member: int | None = None) -> str:
        """The present time, or that of the member's open request, in words such as "slot 3"."""

    @property
    def when(self) -> str:
        return f"{self.preposition} {self.moment()}"

    def culprit(self, member: int) -> str:
        moment = "start-up" if self.rounds.step is None else self.moment(member)
        return f"{self.world.named(member)}, {moment}"

    def report(self, member: int, event: Event) -> None:
        """Record a real event. Call it just before resuming with the latest round's responses."""
        self.presence.report(member, event)
        self._incidents.append(Incident(self.steps, self.rounds.seq, member, event))

    def take_incidents(self) -> list[Incident]:
        incidents, self._incidents = self._incidents, []
        return incidents
