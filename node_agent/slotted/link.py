"""A link whose policy is in Python, from a welcome to the next: a request in, a response out.

welcome -> ready     a new radio and a new policy
slot    -> plan      update the queue, drop the last slot's coroutine, start a new one
wake    -> plan      resume it with what was heard
replies -> plan      resume it with the neighbours' replies
asked   -> answers   call Policy.answer; the coroutine stays suspended
"""

import operator
from collections.abc import Coroutine, Iterable
from numbers import Integral
from typing import Any, NoReturn, cast

from air_interface import codec
from air_interface.errors import InputError
from air_interface.joining import Request, Response
from air_interface.slotted.control import MAX_MINI_SLOTS, Ask, Listen
from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Answers, Asked, Plan, Ready, Replies, Slot, Wake, Welcome
from node_agent.agent.user_lines import WithheldError, runs_user_code
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Hearing, Radio, RadioState, frame_values

_FRAMES_THAT_FIT = 1000  # in one message, however large they are


class Link:
    @runs_user_code
    def __init__(self, welcome: Welcome, policy: type[Policy]) -> None:
        self.greeting = welcome
        self._buffer = welcome.buffer
        self._state = RadioState(welcome)
        radio = RadioWithoutKnowledge if welcome.radio.untold else Radio
        self.radio = radio(welcome, self._state)
        self.policy = policy(dict(welcome.mac))
        self.policy.setup(self.radio)
        self._coroutine: Coroutine[Any, Any, None] | None = None
        self._awaited: Listen | Ask | None = None

    @runs_user_code
    def ready(self, seq: int) -> Ready:
        self._state.mini_slots = self._declared("mini_slots", MAX_MINI_SLOTS)
        spacing = self._declared("update_spacing", 2)
        self._state.tracks_age = bool(self.policy.tracks_age)
        measures_power = bool(self.policy.measures_power)
        return Ready(seq, self._state.mini_slots, spacing, measures_power, self._state.tracks_age)

    def close(self) -> None:
        pass

    def _declared(self, name: str, most: int) -> int:
        """The policy's attribute as a plain int, since the wire takes no integer of numpy's."""
        value = getattr(self.policy, name)
        if isinstance(value, bool) or not (isinstance(value, Integral) and 0 <= int(value) <= most):
            raise InputError(f"the policy's {name} is {value!r}; use an int from 0 to {most}")
        return operator.index(value)

    @runs_user_code
    def handle(self, request: Request) -> Response | None:
        state, awaited = self._state, self._awaited
        result: object = None
        if type(request) is Slot:
            self._begin_slot(request)
        elif type(request) is Wake and type(awaited) is Listen:
            state.mini_slot = request.mini_slot
            hearing = Hearing()
            for heard in request.heard:
                hearing[heard.mini_slot] = heard
            result = hearing if awaited.only_on is None else hearing[request.mini_slot - 1]
        elif type(request) is Replies and type(awaited) is Ask:
            result = {reply.link: reply.values for reply in request.replies}
        else:
            return self._answer(request) if type(request) is Asked else None

        coroutine, listen, ask = self._coroutine, None, None
        assert coroutine is not None
        state.may_act = True
        try:
            awaited = self._awaited = coroutine.send(result)
            if type(awaited) is Listen:
                listen = awaited
            elif type(awaited) is Ask:
                ask = awaited
            else:
                coroutine.throw(RuntimeError("a policy may await only its radio"))
        except StopIteration:
            self._awaited = self._coroutine = None
            if state.unawaited:
                state.refuse_unawaited()
        finally:
            state.may_act = False
        sends, state.sends = state.sends, ()
        plan = Plan(
            request.seq,
            state.queue,
            state.active,
            state.updated,
            sends,
            listen,
            ask,
            dict(state.notes) if state.notes else None,
            state.sleep,
            state.dropped,
        )
        if len(sends) > _FRAMES_THAT_FIT and len(codec.encode(plan)) > codec.MAX_MESSAGE_BYTES:
            raise InputError(
                f"the policy planned {len(sends):,} frames at once, more than a message of "
                f"{codec.MAX_MESSAGE_BYTES:,} bytes holds; listen between them"
            )
        return plan

    def _answer(self, asked: Asked) -> Answers:
        answers = []
        for question in asked.questions:
            answer = self.policy.answer(self.radio, question)
            answers.append(answer if answer is None else frame_values(answer))
        return Answers(asked.seq, tuple(answers))

    def _begin_slot(self, begin: Slot) -> None:
        if self._coroutine is not None:
            self._coroutine.close()
        state = self._state
        if begin.backlog is not None:
            state.queue = begin.backlog
        else:
            if begin.acked and state.queue:  # otherwise the ACK was for a dummy frame
                state.queue -= 1
            state.queue += begin.arrivals
            if self._buffer is not None and state.queue > self._buffer:
                state.queue = self._buffer
        state.slot = begin.slot
        state.padding = begin.padding
        state.acked = begin.acked
        state.ack_power_dbm = begin.ack_power_dbm
        if state.sleep:
            state.sleep, state.active = None, False
        state.active_neighbours = begin.active
        state.ages = begin.ages
        state.mini_slot = state.draws = state.dropped = 0
        state.updated = False
        state.notes = {} if begin.explain else None
        if begin.channel or begin.neighbours is not None or begin.distances is not None:
            self._learn(begin)
        self._coroutine = self.policy.control_slot(self.radio)

    def _learn(self, news: Slot) -> None:
        state = self._state
        state.channel = self.radio.channel = news.channel or state.channel
        neighbours: Iterable[Neighbour] = (
            state.neighbours.values() if news.neighbours is None else news.neighbours
        )
        if news.distances is not None:
            revised = zip(neighbours, news.distances, strict=True)
            neighbours = [
                Neighbour(near.link, distance, near.neighbours) for near, distance in revised
            ]
        state.learn(neighbours)
        if news.neighbours is not None:
            self.policy.neighbours_changed(self.radio)


def _withheld(name: str) -> Any:
    return lambda *_arguments, **_options: _refuse(name)


class RadioWithoutKnowledge(Radio):
    """The radio under `channel.knowledge = "none"`, which refuses what that withholds."""

    links = property(_withheld("links"), lambda _radio, _links: None)  # `Radio.__init__` sets it
    neighbours = property(_withheld("neighbours"))
    active_neighbours = property(_withheld("active_neighbours"))
    success_factor = _withheld("success_factor")
    ask = _withheld("ask")

    def __init__(self, welcome: Welcome, state: RadioState) -> None:
        super().__init__(welcome, state)
        self.channel = cast(Channel, _OwnThreshold(welcome.channel.sir_threshold))


class _OwnThreshold:
    def __init__(self, sir_threshold: float) -> None:
        self.sir_threshold = sir_threshold

    def __getattr__(self, name: str) -> Any:
        if name in Channel.__struct_fields__:
            _refuse(f"channel.{name}")
        raise AttributeError(f"'Channel' object has no attribute {name!r}")


def _refuse(name: str) -> NoReturn:
    raise WithheldError(f"needs radio.{name}, which channel.knowledge = 'none' withholds")
