"""What the lockstep service, or a plain loop, needs of an air in order to run it."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from air_interface.codec import MessageSet
from channel_emulator.lockstep.presence import Event, Incident, Presence
from channel_emulator.lockstep.rounds import Conversation, Rounds
from channel_emulator.world import World

Record = TypeVar("Record", covariant=True)


class Core(ABC, Generic[Record]):
    """A state machine with no I/O that goes in steps. Members come and go only between steps."""

    messages: ClassVar[MessageSet]

    def __init__(self, world: World) -> None:
        self.world = world
        self.steps = 0
        """How many are complete."""
        self.presence = Presence(len(world.ids))
        self.rounds = Rounds(self.culprit)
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
        """The present, or that of the member's open request, as in "slot 3"."""

    @property
    @abstractmethod
    def when(self) -> str:
        """The present, as in "in slot 3"."""

    def culprit(self, member: int) -> str:
        moment = "start-up" if self.rounds.step is None else self.moment(member)
        return f"{self.world.named(member)}, {moment}"

    def report(self, member: int, event: Event) -> None:
        """Tell of a real event, just before resuming with the latest round's responses."""
        self.presence.report(member, event)
        self._incidents.append(Incident(self.steps, self.rounds.seq, member, event))

    def take_incidents(self) -> list[Incident]:
        incidents, self._incidents = self._incidents, []
        return incidents
