"""Which links take part in a slot: what the faults schedule, and what really befell the agents.

The shell reports real events between rounds. They are the only input from outside the scenario,
so feeding the same events back after the same rounds repeats a run exactly.

    UP -- late --> LATE -- back --> UP        the agent missed a deadline, and then caught up
    any -- lost --> LOST -- rejoined --> UP   the agent died or hung, and one came in its place

Going out takes effect at once. Coming back takes effect when the next slot begins.
"""

from channel_emulator.slotted.record import Event, State


class Presence:
    def __init__(self, links: int) -> None:
        self.absent: dict[int, State] = {}
        self.scheduled: dict[int, State] = {}
        self._real: dict[int, State] = {}
        self._returning: set[int] = set()
        self._unwelcomed = set(range(links))

    def report(self, link: int, event: Event) -> None:
        if event in ("back", "rejoined"):
            self._returning.add(link)
            return
        self._returning.discard(link)
        self._real[link] = State.LATE if event == "late" else State.LOST
        self.absent[link] = max(self._real[link], self.absent.get(link, State.UP))
        if event == "lost":
            self._unwelcomed.add(link)

    def begin_slot(self, scheduled: dict[int, State]) -> None:
        self.scheduled = scheduled
        if not (scheduled or self._real or self._returning):
            self.absent = {}
            return
        while self._returning:
            self._real.pop(self._returning.pop(), None)
        for link, state in scheduled.items():
            if state.has_no_agent:
                self._unwelcomed.add(link)
                self._real.pop(link, None)  # whatever ailed the old agent ends with it
        self.absent = dict(self._real)
        for link, state in scheduled.items():
            self.absent[link] = max(state, self.absent.get(link, State.UP))

    def newcomers(self) -> list[int]:
        """The links that need a welcome now. Each is given once."""
        if not self._unwelcomed:
            return []
        links = sorted(self._unwelcomed - self.absent.keys())
        self._unwelcomed.difference_update(links)
        return links
