"""Which members take part in a step: what the faults schedule, and what happened to the agents.

The server reports real events between rounds. They are the only input from outside the scenario,
so feeding the same events back after the same rounds repeats a run exactly.

    UP -- late --> LATE -- back --> UP        the agent missed a deadline, and then caught up
    any -- lost --> LOST -- rejoined --> UP   the agent died or hung, and one came in its place

Going out takes effect at once. Coming back takes effect when the next step begins.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

Event = Literal["late", "back", "lost", "rejoined"]


class State(IntEnum):
    """A member's condition in a step. Where several apply, the highest counts."""

    UP = 0
    LATE = 1
    FROZEN = 2
    LOST = 3
    CRASHED = 4
    AWAY = 5

    @property
    def has_no_agent(self) -> bool:
        return self >= State.LOST


@dataclass(frozen=True)
class Incident:
    """Something that the scenario did not schedule, and the round after which the core knew."""

    step: int
    seq: int
    member: int
    event: Event


class Presence:
    def __init__(self, members: int) -> None:
        self.absent: dict[int, State] = {}
        self.scheduled: dict[int, State] = {}
        self._real: dict[int, State] = {}
        self._returning: set[int] = set()
        self._unwelcomed = set(range(members))

    def expect(self, members: range) -> None:
        """These members are new to the world."""
        self._unwelcomed.update(members)

    def report(self, member: int, event: Event) -> None:
        if event in ("back", "rejoined"):
            self._returning.add(member)
            return
        self._returning.discard(member)
        self._real[member] = State.LATE if event == "late" else State.LOST
        self.absent[member] = max(self._real[member], self.absent.get(member, State.UP))
        if event == "lost":
            self._unwelcomed.add(member)

    def begin_step(self, scheduled: dict[int, State]) -> None:
        self.scheduled = scheduled
        if not (scheduled or self._real or self._returning):  # as in nearly every step
            self.absent = {}
            return
        while self._returning:
            self._real.pop(self._returning.pop(), None)
        for member, state in scheduled.items():
            if state.has_no_agent:
                self._unwelcomed.add(member)
                self._real.pop(member, None)  # the old agent's lateness or loss ends with it
        self.absent = dict(self._real)
        for member, state in scheduled.items():
            self.absent[member] = max(state, self.absent.get(member, State.UP))

    def newcomers(self) -> list[int]:
        """The members that need a welcome now. Each is given once."""
        if not self._unwelcomed:
            return []
        members = sorted(self._unwelcomed.difference(self.absent))
        self._unwelcomed.difference_update(members)
        return members
