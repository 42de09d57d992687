"""Plays scenes: one link among made-up neighbours, which do what a short run seldom does.

The player reacts to the reference agent's plans, so it works for any policy.
"""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from air_interface.joining import Failure, Request
from air_interface.slotted.control import Ask, Heard, Listen, Question, Reply, Send, Sleep
from air_interface.slotted.messages import (
    MESSAGES,
    Answers,
    Asked,
    Plan,
    Replies,
    Slot,
    Wake,
    Welcome,
)
from node_agent.agent.responder import Responder
from node_agent.slotted.scripted_air import (
    FadedReceiver,
    Frame,
    IdealReceiver,
    Receiver,
    ScriptedAir,
)
from spatial_csma.conformance.transcripts import Exchange, plain

Values = tuple[float, ...]
Alteration = Callable[[Frame, random.Random], Frame]

_FOREIGN_KIND = "FOREIGN"
USUAL_DBM = -60.0
_CAPTURE_DB = 6.0
_MOST_FRAMES = 12
_SLOTS = 24
_MOST_STEPS_IN_A_SLOT = 20
_LONGEST_SLEEP = 2000
_STRANGERS = (1, 2, 3, 70_000)  # above the highest number that the link knows


@dataclass(frozen=True)
class Scene:
    """A welcome and some slots, with one thing out of the ordinary."""

    about: str
    welcome: Callable[[Welcome], Welcome] = lambda welcome: welcome
    news: Sequence[dict[str, Any]] = ({},)
    """Every third `slot` message gets the next of these sets of keys."""
    first_slot: int = 0
    seq_jump: int = 0
    seq_jump_each_slot: int = 0
    slots: int = _SLOTS
    light_traffic: bool = False
    reply: Callable[[Values], Values | None] = lambda values: values
    """Alters one reply, in two of three exchanges."""
    kind: Callable[[str], str] | None = None
    """Turns the kind that the policy asks with into that of an extra question."""
    busy_air: bool = False
    strangers: bool = False
    """Frames come from links that are no neighbours."""
    frame: Alteration = lambda frame, _draws: frame
    """Alters each frame that another link sends, if the radio measures RSSI."""
    interrupted: bool = False
    """Slots begin while the link still waits for a `wake` or `replies`."""
    spelling: Callable[[Request], object] = plain


class _ReferenceFailedError(Exception):
    """The Python policy cannot cope with the scene, so nothing more can be expected in it."""


class RandomFrames:
    """Made-up frames with an RSSI. Most resemble the link's own, which its policy can read."""

    def __init__(self, welcome: Welcome, mini_slots: int, draws: random.Random) -> None:
        self._mini_slots = mini_slots
        self._random = draws
        self._overheard = deque([Send(0, _FOREIGN_KIND)], maxlen=8)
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


class ScenePlayer:
    def __init__(self, reference: Responder, welcome: Welcome) -> None:
        self._reference = reference
        self._welcome = welcome
        self._random = random.Random(0)
        self._seq = 0
        self.cut_short = False
        """Whether the Python policy has failed in any scene."""
        self._usual_kind = _FOREIGN_KIND

    def play_all(self, scenes: Iterable[Scene]) -> list[Exchange]:
        return [exchange for scene in scenes for exchange in self._play(scene)]

    def _play(self, scene: Scene) -> list[Exchange]:
        self._scene, self._slot = scene, scene.first_slot
        self._exchanges: list[Exchange] = []
        self._seq += scene.seq_jump
        welcome = scene.welcome(self._welcome)
        self._neighbours = [neighbour.link for neighbour in welcome.neighbours]
        self._strangers: list[int] = []
        if scene.strangers or welcome.radio.untold:
            highest = max([welcome.link, *self._neighbours])
            self._strangers = [highest + step for step in _STRANGERS]
        if scene.strangers and not welcome.radio.untold:
            welcome = replace(welcome, links=max(welcome.links, self._strangers[-1] + 1))
        try:
            ready, radio = self._exchange(welcome), welcome.radio
            measures = ready.measures_power or radio.untold or radio.busy_dbm is not None
            self._air = RandomFrames(welcome, ready.mini_slots, self._random) if measures else None
            plan = Plan(0, 0)
            for number in range(scene.slots):
                plan = self._play_slot(number, plan)
                self._slot += 1
        except _ReferenceFailedError:
            self.cut_short = True
        return self._exchanges

    def _exchange(self, request: Request) -> Any:
        self._seq += 1
        request = replace(request, seq=self._seq)
        payload = msgspec.msgpack.encode(self._scene.spelling(request))
        decoded: Any = MESSAGES.decode_down(payload)
        response = self._reference.handle(decoded)
        if response is None or isinstance(response, Failure):
            raise _ReferenceFailedError
        moment = f"slot {self._slot}"
        self._exchanges.append(Exchange(moment, request, response, payload, self._scene.about))
        return response

    def _play_slot(self, number: int, last: Plan) -> Plan:
        plan: Plan = self._exchange(self._start(number, last))
        senders = [*self._neighbours[:4], *self._strangers]
        air = self._air.next_slot(senders, self._scene.frame) if self._air else None
        sends: list[Send] = []
        for _ in range(_MOST_STEPS_IN_A_SLOT):
            if self._scene.interrupted and self._random.random() < 0.3:
                break
            sends += plan.sends
            if air:
                air.plan(plan.sends)
            if plan.ask:
                plan = self._exchange(self._replies(plan.ask))
            elif plan.listen and (
                wake := air.run_until_wake(plan.listen) if air else self._wake(plan.listen, sends)
            ):
                plan = self._exchange(wake)
            else:
                break
        if self._air:
            self._air.overhear(sends)
        self._question()
        return plan

    def _start(self, number: int, last: Plan) -> Slot:
        self._seq += self._scene.seq_jump_each_slot
        # The queue stays empty at first, and then grows enough to turn any policy on.
        most = 2 if self._scene.light_traffic else 40
        start = Slot(0, self._slot, last.active, 0 if number < 4 else self._random.randrange(most))
        if self._air and last.active:
            start = replace(start, ack_power_dbm=self._air.ack_power_dbm())
        if last.sleep and not last.sleep.while_empty:
            start = self._after_sleep(start, last.sleep, last.queue)
        slept, self._slot = start.slot > self._slot, start.slot
        if number % 3 == 2:
            news = self._scene.news[number // 3 % len(self._scene.news)]
            start = replace(start, **news)
        if start.neighbours is not None:
            self._neighbours = [neighbour.link for neighbour in start.neighbours]
        return start if slept else replace(start, active=self._some_neighbours())

    def _after_sleep(self, start: Slot, sleep: Sleep, queue: int) -> Slot:
        """A sleep ends on time, with an arrival, or with a fault that the link comes back from."""
        early = start.slot + self._random.choice((0, 1, 2, 50, _LONGEST_SLEEP))
        if sleep.until is not None and sleep.until <= early:
            return replace(start, slot=sleep.until)
        if sleep.on_arrival and self._random.random() < 0.9:
            return replace(start, slot=early, arrivals=max(start.arrivals, 1))
        return Slot(0, early, backlog=queue)

    def _some_neighbours(self) -> tuple[int, ...]:
        count = min(self._random.choice((0, 1, 2, 2, 3)), len(self._neighbours))
        return tuple(sorted(self._random.sample(self._neighbours, count)))

    def _question(self) -> None:
        kinds = [self._usual_kind]
        if self._scene.kind:
            kinds.append(self._scene.kind(self._usual_kind))
        askers = self._some_neighbours()
        if questions := tuple(Question(asker, self._random.choice(kinds)) for asker in askers):
            self._exchange(Asked(0, questions))

    def _replies(self, ask: Ask) -> Replies:
        """The replies are as long as the link's own answer to the same question."""
        self._usual_kind = ask.kind
        own: Answers = self._exchange(Asked(0, (Question(ask.links[0], ask.kind, ask.values),)))
        if own.answers[0] is None:
            return Replies(0)
        replies: dict[int, Values | None] = {
            link: tuple(self._random.uniform(-1, 1) for _ in own.answers[0]) for link in ask.links
        }
        if self._random.random() < 2 / 3:
            odd = self._random.choice(ask.links)
            replies[odd] = self._scene.reply(replies[odd] or ())
        return Replies(0, tuple(Reply(k, got) for k, got in replies.items() if got is not None))

    def _wake(self, listen: Listen, sends: list[Send]) -> Wake | None:
        """Without RSSI, the air is quiet but for one foreign frame or collision."""
        heard: list[Heard] = []
        busy = self._scene.busy_air and self._neighbours and self._random.random() < 0.5
        noisy = self._random.randrange(listen.start, listen.until) if busy else None
        for mini_slot in range(listen.start, listen.until):
            cancelled = any(earlier.outcome != "sent" for earlier in heard)
            own = any(s.mini_slot == mini_slot and not (s.if_idle and cancelled) for s in sends)
            if mini_slot == noisy and (own or self._random.random() < 0.3):
                heard.append(Heard(mini_slot, "collision"))
            elif mini_slot == noisy:
                sender = self._random.choice(self._neighbours)
                heard.append(Heard(mini_slot, "frame", sender, _FOREIGN_KIND, (0.5,) * 64))
            elif own:
                heard.append(Heard(mini_slot, "sent"))
            else:
                continue
            outcome = heard[-1].outcome
            if listen.only_on == outcome or (listen.only_on == "busy" and outcome != "sent"):
                return Wake(0, mini_slot + 1, tuple(heard))
        return None if listen.only_on else Wake(0, listen.until, tuple(heard))
