"""Everything that a policy can know and do.

A policy is a coroutine with no event loop under it. Awaiting the radio suspends it and hands
a request to its `Link`, which resumes it when the emulator reports back.

These calls take much of a run's time, so plain, valid arguments skip the detailed checks.
"""

import operator
import types
from collections.abc import Awaitable, Generator, Iterable, Mapping
from typing import Any, Literal

from air_interface.errors import InputError
from air_interface.slotted.control import (
    MAX_FRAME_BYTES,
    MAX_FRAME_VALUES,
    MAX_KIND_LENGTH,
    Ask,
    End,
    Heard,
    Listen,
    Send,
    Sleep,
)
from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import MAX_AGES, Welcome
from air_interface.streams import Draws, Stream, link_key

_EVENTS: tuple[Literal["frame", "collision", "busy"], ...] = ("frame", "collision", "busy")
_ENDS: tuple[End, ...] = ("transmitter", "receiver")
_NO_VALUES, _NO_DATA = (), b""
_LAST_SLOT = 2**63 - 1
_WHILE_EMPTY = Sleep(while_empty=True)
_LARGEST_RATIO = 1e20  # keeps x**steepness in `success_factor` from overflowing


class Hearing(dict[int, Heard]):
    """The mini-slots that were not idle, in order. Looking up any other gives `idle`."""

    def __missing__(self, mini_slot: int) -> Heard:
        return Heard(mini_slot, "idle")


class RadioState:
    """The part of a radio that changes. The `Link` writes it; a policy sees it through `Radio`."""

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
        """The policy's notes in this slot. It is None while nobody is watching."""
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
        """These are computed on demand, since motion outdates them in every slot."""


class Radio:
    def __init__(self, welcome: Welcome, state: RadioState) -> None:
        self.link = welcome.link
        self.name = welcome.name
        self.links = welcome.links
        self.channel = welcome.channel
        self.tx_power_dbm = welcome.radio.tx_power_dbm
        self.noise_dbm = welcome.radio.noise_dbm
        self.busy_dbm = welcome.radio.busy_dbm
        self._state = state
        self._last_kind = "any valid one"
        self._last_wait = Listen(0, 1, "frame")
        self._own_draws = Draws(link_key(welcome.seed, Stream.POLICY, welcome.link))
        self._shared_draws = Draws(link_key(welcome.seed, Stream.SHARED, 0))

    @property
    def neighbours(self) -> Mapping[int, Neighbour]:
        """The neighbours by ascending number, each with its `distance` and its own `neighbours`."""
        return self._state.neighbours

    @property
    def slot(self) -> int:
        return self._state.slot

    @property
    def mini_slot(self) -> int:
        """The mini-slot that is about to begin."""
        return self._state.mini_slot

    @property
    def queue(self) -> int:
        return self._state.queue + self._state.padding

    @property
    def age(self) -> int | None:
        """The slots since the first packet arrived. None with none, or after a slot's 16 drops."""
        state = self._state
        if not state.tracks_age:
            raise RuntimeError("radio.age and radio.drop need `tracks_age = True` on the policy")
        return state.ages[state.dropped] if state.dropped < len(state.ages) else None

    @property
    def acked(self) -> bool:
        """Whether this link sent, and was acknowledged, in the last slot that it was awake for."""
        return self._state.acked

    @property
    def ack_power_dbm(self) -> float | None:
        """That ACK's received power, where power is measured."""
        return self._state.ack_power_dbm

    @property
    def active(self) -> bool:
        """Whether this link will send in the data slot. It holds until the next `decide`."""
        return self._state.active

    @property
    def active_neighbours(self) -> tuple[int, ...]:
        """Neighbour discovery: the neighbours that sent in the last data slot, ascending."""
        return self._state.active_neighbours

    def random(self) -> float:
        """This link's next draw in [0, 1)."""
        state = self._state
        index = state.draws
        state.draws = index + 1
        return self._own_draws.uniform(state.slot, index)

    def shared_random(self, index: int = 0) -> float:
        """A draw in [0, 1) that every link gets alike in this slot."""
        return self._shared_draws.uniform(self._state.slot, operator.index(index))

    def success_factor(self, neighbour: int) -> float:
        """f(r): the chance that this link's data gets through if only `neighbour` sends too."""
        state = self._state
        if (factor := state.success_factors.get(neighbour)) is None:
            # Faded frames also come from beyond the neighbours, where the model expects no harm.
            if self.busy_dbm is not None and neighbour not in state.neighbours:
                return 1.0
            factor = success_factor(state.channel, state.neighbours[neighbour].distance)
            state.success_factors[neighbour] = factor
        return factor

    def decide(self, active: bool) -> None:
        """Send in the data slot from now on, or stay silent."""
        state = self._state if self._state.may_act else self._acting("decide")
        state.active = bool(active)
        state.updated = True

    def drop(self) -> None:
        """Discard the first packet."""
        state = self._acting("drop")
        if self.age is None:
            limit = f", as after {MAX_AGES} drops in one slot" if state.dropped == MAX_AGES else ""
            raise ValueError(f"drop: there is no packet to drop while radio.age is None{limit}")
        state.dropped += 1
        state.queue -= 1

    def sleep(self, *, until: int | None = None, or_arrival: bool = False) -> None:
        """Switch off after this slot: until the slot `until`, or without one until a packet comes.

        It is not awaited. The link wakes silent, and a fault can wake it early.
        """
        state = self._acting("sleep")
        if until is not None and not state.slot < (until := operator.index(until)) <= _LAST_SLOT:
            raise ValueError(f"sleep: until={until} is no slot after this one, {state.slot}")
        state.sleep = Sleep(until, until is None or bool(or_arrival))

    def sleep_while_empty(self) -> None:
        """Switch off after this slot if no packet is left by then, until one comes."""
        self._acting("sleep_while_empty").sleep = _WHILE_EMPTY

    def note(self, **figures: float | None) -> None:
        """Figures for the live page, and for `record_notes`. It changes nothing."""
        if self._state.notes is not None:
            self._state.notes |= {
                str(k): float(value) for k, value in figures.items() if value is not None
            }

    def send(
        self,
        kind: str,
        values: Iterable[float] = (),
        *,
        at: int,
        if_idle: bool = False,
        data: bytes = b"",
        end: End = "transmitter",
    ) -> None:
        """Broadcast a frame in mini-slot `at`; with `if_idle`, only if none is heard till then."""
        state = self._state if self._state.may_act else self._acting("send")
        if not (type(at) is int and state.mini_slot <= at < state.mini_slots):
            at = self._future_mini_slot("send", at)
        if kind is not self._last_kind:
            self._last_kind = _checked_kind(kind)
        state.sends += (
            Send(
                at,
                self._last_kind,
                () if values is _NO_VALUES else frame_values(values),
                bool(if_idle),
                data if data is _NO_DATA else frame_data(data),
                end if end is _ENDS[0] else frame_end(end),
            ),
        )

    def listen(self, *, until: int) -> Awaitable[Hearing]:
        """Listen until mini-slot `until` begins, and return what was heard meanwhile."""
        state = self._state
        if until == state.mini_slot:
            return self._at_once("listen", Hearing())
        if not (type(until) is int and state.mini_slot < until <= state.mini_slots):
            until = self._future_mini_slot("listen", operator.index(until) - 1) + 1
        if state.unawaited or not state.may_act:
            self._acting("listen").refuse_unawaited()
        state.unawaited = "listen"
        return _suspend(state, Listen(state.mini_slot, until))

    def wait_for(
        self, event: Literal["frame", "collision", "busy"], *, start: int, until: int
    ) -> Awaitable[Heard]:
        """Listen until `event` is heard in the mini-slots from `start` to before `until`.

        If it is not, this never returns: the control slot ends here, at no cost in messages.
        """
        state, wait = self._state, self._last_wait
        is_same = start is wait.start and until is wait.until and event is wait.only_on
        if not (is_same and state.mini_slot <= start and until <= state.mini_slots):
            wait = self._last_wait = self._checked_wait(event, start, until)
        if state.unawaited or not state.may_act:
            self._acting("wait_for").refuse_unawaited()
        state.unawaited = "wait_for"
        return _suspend(state, wait)

    def ask(
        self, links: Iterable[int], kind: str, values: Iterable[float] = ()
    ) -> Awaitable[dict[int, tuple[float, ...]]]:
        """Put a question to neighbours, and return the replies that came, by link."""
        state = self._state
        asked = state.active_neighbours
        if links is not asked:
            asked = tuple(sorted(set(map(operator.index, links))))
        for link in asked:
            if link not in state.neighbours:
                raise ValueError(f"cannot ask link number {link}: it is not a neighbour")
        if not asked:
            return self._at_once("ask", {})
        request = Ask(
            asked, _checked_kind(kind), () if values is _NO_VALUES else frame_values(values)
        )
        if state.unawaited or not state.may_act:
            self._acting("ask").refuse_unawaited()
        state.unawaited = "ask"
        return _suspend(state, request)

    def _at_once(self, action: str, result: object) -> Awaitable[Any]:
        self._acting(action).refuse_unawaited()
        self._state.unawaited = action
        return _go_on(self._state, result)

    def _checked_wait(self, event: Any, start: int, until: int) -> Listen:
        if event not in _EVENTS:
            raise ValueError(f"cannot wait for {event!r}: choose frame, collision or busy")
        start = self._future_mini_slot("wait_for", start)
        last = self._future_mini_slot("wait_for", operator.index(until) - 1)
        if last < start:
            raise ValueError(f"wait_for: until={until} is not after start={start}")
        return Listen(start, last + 1, _EVENTS[_EVENTS.index(event)])

    def _acting(self, action: str) -> RadioState:
        if not self._state.may_act:
            raise RuntimeError(f"radio.{action} works only inside control_slot")
        return self._state

    def _future_mini_slot(self, action: str, mini_slot: int) -> int:
        state = self._state
        mini_slot = operator.index(mini_slot)
        if mini_slot < state.mini_slot:
            raise ValueError(
                f"{action}: mini-slot {mini_slot} is past; it is now {state.mini_slot}"
            )
        if mini_slot >= state.mini_slots:
            raise ValueError(
                f"{action}: there is no mini-slot {mini_slot}, "
                f"because the policy sets mini_slots = {state.mini_slots}"
            )
        return mini_slot


def frame_values(values: Iterable[float]) -> tuple[float, ...]:
    """Convert as the wire would, so that a policy sees the same numbers in every runtime."""
    converted = tuple(map(float, values))
    if len(converted) > MAX_FRAME_VALUES:
        raise ValueError(f"a frame holds at most {MAX_FRAME_VALUES} numbers, not {len(converted)}")
    return converted


def frame_data(data: bytes) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(f"a frame's data is bytes, not {type(data).__name__}")
    if len(data := bytes(data)) > MAX_FRAME_BYTES:
        raise ValueError(f"a frame holds at most {MAX_FRAME_BYTES} bytes, not {len(data)}")
    return data


def frame_end(end: str) -> End:
    if end not in _ENDS:
        raise ValueError(f"cannot send from {end!r}: choose transmitter or receiver")
    return _ENDS[_ENDS.index(end)]


def _checked_kind(kind: str) -> str:
    if not (isinstance(kind, str) and 0 < len(kind) <= MAX_KIND_LENGTH and kind.isprintable()):
        raise ValueError(f"a frame's kind is text of 1 to {MAX_KIND_LENGTH} characters: {kind!r}")
    # The wire takes no subclass, such as numpy's.
    return kind if type(kind) is str else str.__str__(kind)


@types.coroutine
def _suspend(state: RadioState, request: Listen | Ask) -> Generator[Listen | Ask, Any, Any]:
    state.unawaited = None
    return (yield request)


@types.coroutine
def _go_on(state: RadioState, result: object) -> Generator[None, None, Any]:
    state.unawaited = None
    yield from ()
    return result


def success_factor(channel: Channel, distance: float) -> float:
    """f(r): the chance that data gets through with one interferer at this distance."""
    ratio = channel.link_distance / distance
    x = min(float(ratio**channel.path_loss_exponent) * channel.sir_threshold, _LARGEST_RATIO)
    return 1 / (1 + float(x**channel.steepness))
