"""Drive one policy with scripted radio events: no broker, no emulator and no other link."""

import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec.structs import replace

from air_interface.errors import quoted, suggest
from air_interface.messages import (
    PROTOCOL_VERSION,
    Ask,
    Asked,
    Channel,
    Heard,
    Listen,
    Neighbour,
    Question,
    Replies,
    Reply,
    Send,
    Slot,
    Wake,
    Welcome,
)
from node_agent.core import Link
from node_agent.policy import Policy
from node_agent.radio import frame_values

__all__ = ["Frame", "ScriptedLink", "SlotResult"]

_DEFAULT_SETTINGS: dict[str, Any] = {
    "updates": "parallel",
    "weight": "log",
    "window": 16,
    "access": "two-hop",
}
_DEFAULT_CHANNEL = Channel(0.25, 2.5, 10**1.7, 4.0)


class Frame(NamedTuple):
    """A neighbour's broadcast."""

    at: int
    sender: int
    kind: str
    values: Sequence[float] = ()


@dataclass
class SlotResult:
    active: bool = False
    updated: bool = False
    sent: list[Frame] = field(default_factory=list)
    """The link's own frames that went on the air."""
    asked: list[int] = field(default_factory=list)


class ScriptedLink:
    """Link number 0, with the default channel. An exception in the policy reaches the caller."""

    def __init__(
        self,
        policy: type[Policy],
        *,
        neighbours: Mapping[int, float] | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 1,
        links: int | None = None,
    ) -> None:
        """`neighbours` maps link numbers, from 1, to distances. `links` is the run's size."""
        near = _neighbours(neighbours or {})
        if links is None:
            links = max((neighbour.link for neighbour in near), default=0) + 1
        # As in a run, the policy gets plain values even if the test's are numpy's.
        settings = {k: _plain(v) for k, v in (settings or {}).items()}
        welcome = Welcome(
            seq=0,
            version=PROTOCOL_VERSION,
            link=0,
            name="0",
            links=operator.index(links),
            seed=operator.index(seed),
            channel=_DEFAULT_CHANNEL,
            neighbours=near,
            mac={"policy": policy.__name__, **_DEFAULT_SETTINGS, **settings},
            patience=0,
        )
        self._link = Link(welcome, policy)
        self._link.ready(0)
        self.policy = self._link.policy
        self._slots = 0
        self._draws: list[float] = []
        own_draw = self._link.radio.random
        vars(self._link.radio)["random"] = lambda: self._draws.pop(0) if self._draws else own_draw()

    def slot(
        self,
        *,
        queue: int = 0,
        acked: bool = False,
        active_neighbours: Collection[int] = (),
        frames: Iterable[Frame] = (),
        replies: Mapping[int, Sequence[float]] | None = None,
        draws: Iterable[float] = (),
        neighbours: Mapping[int, float] | None = None,
        channel: Mapping[str, float] | None = None,
    ) -> SlotResult:
        """Run the next control slot. `draws` are what `radio.random` returns first.

        From this slot on, `neighbours` replaces all neighbours, and `channel` the named constants.
        """
        self._draws = [float(draw) for draw in draws]
        air, result = _Air(frames), SlotResult()
        active = tuple(sorted(map(operator.index, active_neighbours)))
        begin = Slot(0, self._slots, bool(acked), active=active, backlog=_plain(queue))
        if neighbours is not None:
            begin = self._among(_neighbours(neighbours), begin)
        if channel is not None:
            begin = replace(begin, channel=_revised(self._link.radio.channel, channel))
        self._slots += 1
        request: Slot | Wake | Replies | None = begin
        while request is not None:
            plan: Any = self._link.handle(request)
            result.active, result.updated = plan.active, plan.updated
            air.plan(plan.sends)
            if plan.ask:
                result.asked += plan.ask.links
                request = _replies(plan.ask, replies or {})
            else:
                request = air.run_until_wake(plan.listen)
        result.sent = air.sent
        return result

    def ask(self, asker: int, kind: str, values: Iterable[float] = ()) -> tuple[float, ...] | None:
        """Put a neighbour's question to the policy, as things stand after the last slot."""
        answers: Any = self._link.handle(
            Asked(0, (Question(_plain(asker), _plain(kind), frame_values(values)),))
        )
        reply: tuple[float, ...] | None = answers.answers[0]
        return reply

    def _among(self, near: tuple[Neighbour, ...], begin: Slot) -> Slot:
        """As in a run, new distances alone do not call `neighbours_changed`."""
        if [neighbour.link for neighbour in near] == list(self._link.radio.neighbours):
            return replace(begin, distances=tuple(neighbour.distance for neighbour in near))
        return replace(begin, neighbours=near)


def _neighbours(distances: Mapping[int, float]) -> tuple[Neighbour, ...]:
    return tuple(Neighbour(operator.index(k), float(v), (0,)) for k, v in sorted(distances.items()))


def _revised(channel: Channel, constants: Mapping[str, float]) -> Channel:
    known = Channel.__struct_fields__
    for name in constants:
        if name not in known:
            raise ValueError(f"the channel has no constant {quoted(name)}; {suggest(name, known)}")
    return replace(channel, **{name: float(value) for name, value in constants.items()})


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _replies(ask: Ask, script: Mapping[int, Sequence[float]]) -> Replies:
    return Replies(0, tuple(Reply(i, frame_values(script[i])) for i in ask.links if i in script))


class _Air:
    """The mini-slots as one link sees them."""

    def __init__(self, frames: Iterable[Frame]) -> None:
        self.sent: list[Frame] = []
        self._frames = list(frames)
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
        own = [Frame(now, 0, s.kind, s.values) for s in self._planned if s.mini_slot == now]
        others = [frame for frame in self._frames if frame.at == now]
        busy = bool(others) or len(own) > 1
        self.sent += own
        self._planned = [s for s in self._planned if s.mini_slot > now and not (busy and s.if_idle)]
        if len(own) + len(others) > 1:
            return Heard(now, "collision"), busy
        if others:
            _, sender, kind, values = others[0]
            return Heard(now, "frame", _plain(sender), _plain(kind), frame_values(values)), busy
        return Heard(now, "sent" if own else "idle"), busy
