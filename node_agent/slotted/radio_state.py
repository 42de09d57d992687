"""What the core and a policy's radio share."""

from collections.abc import Iterable

from air_interface.errors import InputError
from air_interface.slotted.control import Heard, Send, Sleep
from air_interface.slotted.knowledge import Neighbour
from air_interface.slotted.messages import Welcome


class Hearing(dict[int, Heard]):
    """The mini-slots that were not idle, in order. Looking up any other gives `idle`."""

    def __missing__(self, mini_slot: int) -> Heard:
        return Heard(mini_slot, "idle")


class RadioState:
    """The part of a radio that changes. The core writes it; a policy sees it through `Radio`."""

    def __init__(self, welcome: Welcome) -> None:
        self.channel = welcome.channel
        self.learn(welcome.neighbours)
        self.slot = 0
        self.mini_slot = 0
        self.mini_slots = 0
        self.queue = 0
        self.padding = 0
        self.tracks_age = False
        self.ages: tuple[int, ...] = ()
        self.dropped = 0
        self.acked = False
        self.ack_power_dbm: float | None = None
        self.sleep: Sleep | None = None
        self.active = False
        self.updated = False
        self.active_neighbours: tuple[int, ...] = ()
        self.draws = 0
        self.sends: tuple[Send, ...] = ()
        self.notes: dict[str, float] | None = None
        """None while nobody is watching."""
        self.may_act = False
        self.unawaited: str | None = None
        """The method whose result has yet to be awaited."""

    def refuse_unawaited(self) -> None:
        """Python would let a missing `await` pass, and the run would go on with a deaf radio."""
        if self.unawaited:
            raise InputError(f"radio.{self.unawaited} was called without `await`")

    def learn(self, neighbours: Iterable[Neighbour]) -> None:
        self.neighbours = {neighbour.link: neighbour for neighbour in neighbours}
        self.success_factors: dict[int, float] = {}
        """Filled on demand, since motion outdates them in every slot."""
