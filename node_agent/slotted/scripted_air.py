"""The mini-slots as one link sees them, among frames that a script supplies."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from air_interface.slotted.control import End, Heard, Listen, Send
from air_interface.slotted.messages import Wake


class Frame(NamedTuple):
    """A control frame that a link broadcasts in the mini-slot `at`."""

    at: int
    sender: int
    kind: str
    values: Sequence[float] = ()
    data: bytes = b""
    end: End = "transmitter"
    power_dbm: float | None = None
    """The power at which it arrives, fading included."""


class IdealReceiver:
    """Any two frames collide, the link's own included."""

    def admit(self, own: list[Frame]) -> list[Frame]:
        """Which of the link's frames for one mini-slot go on the air."""
        return own

    def hear(self, now: int, own: list[Frame], others: list[Frame]) -> tuple[Heard, bool]:
        """What the link hears, and whether it finds the mini-slot busy."""
        if len(own) + len(others) > 1:
            total = sum(_milliwatts(frame.power_dbm) for frame in others)
            return Heard(now, "collision", power_dbm=_dbm(total) if total else None), True
        if others:
            return _decoded(now, others[0]), True
        return Heard(now, "sent" if own else "idle"), False


@dataclass(frozen=True)
class FadedReceiver:
    """A half-duplex receiver with capture of the strongest frame, and energy detection."""

    noise_dbm: float | None
    busy_dbm: float
    threshold_db: float

    def admit(self, own: list[Frame]) -> list[Frame]:
        ends = [frame.end for frame in own]
        return [frame for place, frame in enumerate(own) if ends.index(frame.end) == place]

    def hear(self, now: int, own: list[Frame], others: list[Frame]) -> tuple[Heard, bool]:
        if own:
            return Heard(now, "sent"), False
        powers = [_milliwatts(frame.power_dbm) for frame in others]
        strongest = max(powers, default=0.0)
        rest = _milliwatts(self.noise_dbm) + sum(sorted(powers)[:-1])
        busy = strongest + rest >= _milliwatts(self.busy_dbm)
        if strongest and strongest >= 10 ** (self.threshold_db / 10) * rest:
            return _decoded(now, others[powers.index(strongest)]), busy
        if busy:
            return Heard(now, "collision", power_dbm=_dbm(strongest + rest)), True
        return Heard(now, "idle"), False


Receiver = IdealReceiver | FadedReceiver


class ScriptedAir:
    """One control slot."""

    def __init__(self, frames: Iterable[Frame], receiver: Receiver) -> None:
        self.sent: list[Frame] = []
        self._frames = list(frames)
        self._receiver = receiver
        self._planned: list[Send] = []
        self._now = 0

    def plan(self, sends: Iterable[Send]) -> None:
        self._planned += sends

    def run_until_wake(self, listen: Listen | None) -> Wake | None:
        heard = []
        while self._planned or (listen and self._now < listen.until):
            signal, busy = self._mini_slot()
            if listen and listen.start < self._now <= listen.until:
                heard += [signal] if signal.outcome != "idle" else []
                wanted = listen.only_on == signal.outcome or (listen.only_on == "busy" and busy)
                if wanted or (listen.only_on is None and self._now == listen.until):
                    return Wake(0, self._now, tuple(heard))
        return None

    def _mini_slot(self) -> tuple[Heard, bool]:
        now, self._now = self._now, self._now + 1
        due = [send for send in self._planned if send.mini_slot == now]
        own = [Frame(now, 0, s.kind, s.values, data=s.data, end=s.end) for s in due]
        own = self._receiver.admit(own)
        heard, busy = self._receiver.hear(now, own, [f for f in self._frames if f.at == now])
        self.sent += own
        self._planned = [s for s in self._planned if s.mini_slot > now and not (busy and s.if_idle)]
        return heard, busy


def _decoded(now: int, frame: Frame) -> Heard:
    payload = frame.kind, tuple(frame.values), frame.data
    return Heard(now, "frame", frame.sender, *payload, frame.end, frame.power_dbm)


def _milliwatts(dbm: float | None) -> float:
    return 0.0 if dbm is None else 10 ** (dbm / 10)


def _dbm(milliwatts: float) -> float:
    return 10 * math.log10(milliwatts)
