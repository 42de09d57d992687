"""Drive one policy with scripted radio events: no broker, no emulator and no other link."""

import math
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec.structs import replace

from air_interface.joining import PROTOCOL_VERSION
from air_interface.slotted.control import Ask, Question, Reply, Sleep
from air_interface.slotted.knowledge import BUSY_OVER_NOISE_DB, Channel, Neighbour, Transceiver
from air_interface.slotted.messages import (
    MAX_AGES,
    Asked,
    Replies,
    Slot,
    Wake,
    Welcome,
    bare_welcome,
)
from air_interface.wording import quoted, suggest
from node_agent.slotted.link import Link
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import frame_data, frame_end, frame_values
from node_agent.slotted.scripted_air import (
    FadedReceiver,
    Frame,
    IdealReceiver,
    Receiver,
    ScriptedAir,
)

__all__ = ["Frame", "ScriptedLink", "SlotResult"]

_DEFAULT_SETTINGS: dict[str, Any] = {
    "updates": "parallel",
    "weight": "log",
    "window": 16,
    "access": "two-hop",
}
_DEFAULT_CHANNEL = Channel(0.25, 2.5, 10**1.7, 4.0)
_DEFAULT_RADIO: dict[str, Any] = {
    "tx_power_dbm": 0.0,
    "noise_dbm": None,
    "busy_dbm": -25 * math.log10(4.0),  # a frame from the close-in radius
    "control_threshold_db": 6.0,
}


@dataclass
class SlotResult:
    active: bool = False
    updated: bool = False
    sent: list[Frame] = field(default_factory=list)
    """The link's own frames that went on the air."""
    asked: list[int] = field(default_factory=list)
    sleep: Sleep | None = None
    """If the link switches off after this slot: `until` which one, and `on_arrival`."""
    dropped: int = 0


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
        control: Literal["ideal", "faded"] = "ideal",
        knowledge: Literal["distances", "gains", "none"] = "distances",
        radio: Mapping[str, float | None] | None = None,
    ) -> None:
        """`neighbours` maps link numbers, from 1, to distances. `links` is the run's size.

        `control` and `knowledge` are a scenario's keys. `radio` replaces the named constants.
        """
        _refuse_unknown("there is no control", [control], ("ideal", "faded"))
        _refuse_unknown("there is no knowledge", [knowledge], ("distances", "gains", "none"))
        self._tells = knowledge != "none"
        self._transceiver, self._receiver = _radio(radio or {}, faded=control == "faded")
        self._channel = _DEFAULT_CHANNEL
        near = self._near = _neighbours(neighbours or {})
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
            radio=self._transceiver,
        )
        self._link = Link(welcome if self._tells else bare_welcome(welcome), policy)
        asks_for_power = self._link.ready(0).measures_power
        self._measures_power = asks_for_power or control == "faded" or not self._tells
        self.policy = self._link.policy
        self._last_slot, self._next_slot = -1, 0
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
        ack_power_dbm: float | None = None,
        number: int | None = None,
        ages: Iterable[int] = (),
    ) -> SlotResult:
        """Run the next control slot. `draws` are what `radio.random` returns first.

        From this slot on, `neighbours` replaces all neighbours, and `channel` the named constants.
        `number` is the slot's: by default the next, or the one that a sleep has to last until.
        """
        self._draws = [float(draw) for draw in draws]
        ages = tuple(map(operator.index, ages))
        begin = Slot(
            0, self._number(number), backlog=max(_plain(queue), len(ages)), ages=ages[:MAX_AGES]
        )
        news = self._news(begin, active_neighbours, neighbours, channel)
        begin = news if self._tells else begin
        if acked or ack_power_dbm is not None:
            power = self._power(ack_power_dbm, self._channel.link_distance)
            begin = replace(begin, acked=True, ack_power_dbm=power)
        air, result = ScriptedAir(map(self._as_it_arrives, frames), self._receiver), SlotResult()
        request: Slot | Wake | Replies | None = begin
        while request is not None:
            plan: Any = self._link.handle(request)
            result.active, result.updated, result.sleep = plan.active, plan.updated, plan.sleep
            result.dropped = plan.dropped
            air.plan(plan.sends)
            if plan.ask:
                result.asked += plan.ask.links
                request = _replies(plan.ask, replies or {})
            else:
                request = air.run_until_wake(plan.listen)
        result.sent = air.sent
        if (nap := result.sleep) and nap.until is not None and not nap.on_arrival:
            self._next_slot = nap.until
        return result

    def ask(self, asker: int, kind: str, values: Iterable[float] = ()) -> tuple[float, ...] | None:
        """Put a neighbour's question to the policy, as things stand after the last slot."""
        answers: Any = self._link.handle(
            Asked(0, (Question(_plain(asker), _plain(kind), frame_values(values)),))
        )
        reply: tuple[float, ...] | None = answers.answers[0]
        return reply

    def _number(self, chosen: int | None) -> int:
        number = self._next_slot if chosen is None else operator.index(chosen)
        if number <= self._last_slot:
            raise ValueError(f"slot number {number} is past; use {self._last_slot + 1} or more")
        self._last_slot, self._next_slot = number, number + 1
        return number

    def _news(
        self,
        begin: Slot,
        active: Collection[int],
        neighbours: Mapping[int, float] | None,
        channel: Mapping[str, float] | None,
    ) -> Slot:
        begin = replace(begin, active=tuple(sorted(map(operator.index, active))))
        if channel is not None:
            self._channel = _revised(self._channel, channel)
            begin = replace(begin, channel=self._channel)
        if neighbours is None:
            return begin
        before, self._near = self._near, _neighbours(neighbours)
        # As in a run, new distances alone do not call `neighbours_changed`.
        if [near.link for near in before] == [near.link for near in self._near]:
            return replace(begin, distances=tuple(near.distance for near in self._near))
        return replace(begin, neighbours=self._near)

    def _as_it_arrives(self, frame: Frame) -> Frame:
        distance = next((near.distance for near in self._near if near.link == frame.sender), None)
        if self._measures_power and frame.power_dbm is None and distance is None:
            raise ValueError(f"{frame} needs a power_dbm, because its sender is no neighbour")
        return Frame(
            frame.at,
            _plain(frame.sender),
            _plain(frame.kind),
            frame_values(frame.values),
            data=frame_data(frame.data),
            end=frame_end(frame.end),
            power_dbm=self._power(frame.power_dbm, distance),
        )

    def _power(self, scripted: float | None, distance: float | None) -> float | None:
        """Unless the script gives one, the mean power from that distance."""
        if not self._measures_power:
            return None
        if scripted is not None:
            return float(scripted)
        assert distance is not None
        loss_db = 10 * self._channel.path_loss_exponent * math.log10(distance)
        return self._transceiver.tx_power_dbm - loss_db


def _radio(constants: Mapping[str, float | None], faded: bool) -> tuple[Transceiver, Receiver]:
    _refuse_unknown("the radio has no constant", constants, _DEFAULT_RADIO)
    given = {name: float(value) for name, value in constants.items() if value is not None}
    power, noise, busy, threshold = (_DEFAULT_RADIO | given).values()
    if noise is not None and "busy_dbm" not in given:
        busy = max(busy, noise + BUSY_OVER_NOISE_DB)
    if faded:
        return Transceiver(power, noise, busy), FadedReceiver(noise, busy, threshold)
    return Transceiver(power, noise), IdealReceiver()


def _refuse_unknown(complaint: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{complaint} {quoted(name)}; {suggest(name, known)}")


def _neighbours(distances: Mapping[int, float]) -> tuple[Neighbour, ...]:
    return tuple(Neighbour(operator.index(k), float(v), (0,)) for k, v in sorted(distances.items()))


def _revised(channel: Channel, constants: Mapping[str, float]) -> Channel:
    _refuse_unknown("the channel has no constant", constants, Channel.__struct_fields__)
    return replace(channel, **{name: float(value) for name, value in constants.items()})


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _replies(ask: Ask, script: Mapping[int, Sequence[float]]) -> Replies:
    return Replies(0, tuple(Reply(i, frame_values(script[i])) for i in ask.links if i in script))
