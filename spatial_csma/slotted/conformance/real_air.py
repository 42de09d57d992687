"""Made-up frames with powers, for a link whose radio measures them."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from air_interface.slotted.control import Send
from air_interface.slotted.messages import Welcome
from node_agent.slotted.scripted_air import (
    FadedReceiver,
    Frame,
    IdealReceiver,
    Receiver,
    ScriptedAir,
)

FOREIGN_KIND = "FOREIGN"
USUAL_DBM = -60.0
_CAPTURE_DB = 6.0
_MOST_FRAMES = 12

Alteration = Callable[[Frame, random.Random], Frame]


class RealAir:
    """The others mostly send what the link itself has sent, which is what its policy reads."""

    def __init__(self, welcome: Welcome, mini_slots: int, draws: random.Random) -> None:
        self._mini_slots = mini_slots
        self._random = draws
        self._overheard = deque([Send(0, FOREIGN_KIND)], maxlen=8)
        radio = welcome.radio
        self._level = USUAL_DBM if radio.busy_dbm is None else radio.busy_dbm
        self._receiver: Receiver = IdealReceiver()
        if radio.busy_dbm is not None:
            self._receiver = FadedReceiver(radio.noise_dbm, radio.busy_dbm, _CAPTURE_DB)

    def overhear(self, sends: Iterable[Send]) -> None:
        self._overheard += sends

    def ack_power_dbm(self) -> float:
        return self._level + self._random.uniform(20, 40)

    def next_slot(self, senders: Sequence[int], alter: Alteration) -> ScriptedAir:
        frames: list[Frame] = []
        most = min(self._mini_slots // 2 + 1, _MOST_FRAMES) if senders and self._mini_slots else 0
        for _ in range(self._random.randint(0, most)):
            like, sender = self._random.choice(self._overheard), self._random.choice(senders)
            # A second frame in one mini-slot is what makes a capture or a collision.
            again = frames and self._random.random() < 0.3
            at = frames[-1].at if again else self._random.randrange(self._mini_slots)
            power_dbm = self._level + self._random.uniform(-10, 25)
            frame = Frame(at, sender, like.kind, like.values, data=like.data, power_dbm=power_dbm)
            frames.append(alter(frame, self._random))
        return ScriptedAir(frames, self._receiver)
