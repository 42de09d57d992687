"""One control slot: carry out the agents' plans, mini-slot by mini-slot.

Time jumps to the next mini-slot in which something is planned. There, links that asked to be
woken answer first, with any questions between neighbours, and then the frames go out. Who hears
what is for the medium to say.

Times in messages are on the link's own clock, which a fault can skew. All others are true times.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from air_interface.errors import RunError
from air_interface.slotted.control import MAX_MINI_SLOTS, Ask, Heard, Listen, Question, Reply, Send
from air_interface.slotted.messages import Answers, Asked, Plan, Replies, Wake
from channel_emulator.lockstep.core import Conversation, Round, Rounds
from channel_emulator.slotted.airtime import FrameLimits
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.media.base import Medium, Reception
from channel_emulator.slotted.record import ControlFrame, SlotRecord, Violation

# By the clock, a slot has this many numbers: enough for mini-slots that are skewed either way.
_SEQS_PER_SLOT = 4 * MAX_MINI_SLOTS
WELCOMES, SLOT_START = -2 * MAX_MINI_SLOTS, 1 - 2 * MAX_MINI_SLOTS
# An ask takes no mini-slot, so only this stops a policy that asks in an endless loop.
MAX_ASK_ROUNDS = 10_000


class SlotRounds(Rounds):
    """With `by_clock`, rounds are numbered by time, since a count would leak others' activity."""

    def __init__(self, culprit: Callable[[int], str], by_clock: bool) -> None:
        super().__init__(culprit)
        self._by_clock = by_clock

    def next_seq(self, mini_slot: int) -> int:
        self.seq += 1
        if self._by_clock and self.step is not None:
            self.seq = max(self.seq, (self.step + 1) * _SEQS_PER_SLOT + mini_slot)
        return self.seq


class ListeningMeter:
    """The mini-slots in which each radio listened, on its own clock. Bits let spans overlap."""

    def __init__(self) -> None:
        self._open: dict[int, int] = defaultdict(int)
        self._sending: dict[int, int] = defaultdict(int)

    def listened(self, link: int, start: int, until: int) -> None:
        self._open[link] |= (1 << until) - (1 << start)

    def sent(self, link: int, mini_slot: int) -> None:
        self._sending[link] |= 1 << mini_slot

    def mini_slots(self) -> dict[int, int]:
        """How many mini-slots each link listened in, leaving out those in which it sent."""
        return {
            link: (bits & ~self._sending[link]).bit_count() for link, bits in self._open.items()
        }


class ControlSlot:
    def __init__(
        self,
        neighbours: Sequence[tuple[int, ...]],
        medium: Medium,
        rounds: SlotRounds,
        record: SlotRecord,
        faults: ActiveFaults,
        limits: FrameLimits | None = None,
    ) -> None:
        """`neighbours` are those that agents know of, and empty if they are told nothing."""
        self.plans: dict[int, Plan] = {}
        """Each link's latest plan."""
        self._neighbours = neighbours
        self._medium = medium
        self._listening = None if record.listened is None else ListeningMeter()
        self._rounds = rounds
        self._record = record
        self._faults = faults
        self._limits = limits
        self._skews: dict[int, int] = {}
        for fault, scope in faults:
            for link in scope.links if fault.skew() else ():
                self._skews[link] = self._skews.get(link, 0) + fault.skew()
        self._now = 0
        self._clocks: dict[int, int] = {}
        """The mini-slot at which each link was last woken."""
        self._sends: dict[int, list[tuple[int, Send, int]]] = defaultdict(list)
        """Each mini-slot's frames, with the sender and the mini-slot in which each was planned."""
        self._alarms: dict[int, list[int]] = defaultdict(list)
        self._listens: dict[int, Listen] = {}
        self._assessing: set[int] = set()
        """The links that have planned a frame `if_idle`."""
        self._asks: dict[int, Ask] = {}
        self._ask_rounds = 0
        self._heard: dict[int, list[Heard]] = defaultdict(list)
        self._last_busy: dict[int, int] = {}

    def run(self, first_plans: dict[int, Plan], mini_slots: int) -> Conversation[None]:
        self._accept(first_plans)
        if self._medium.is_disturbed:  # there is something to hear even if no link sends
            for mini_slot in range(mini_slots):
                self._sends.setdefault(mini_slot, [])
        alarms, sends = self._alarms, self._sends
        while True:
            while self._asks:
                yield from self._serve_asks()
            if not (alarms or sends):
                break
            now = self._now = sorted([*alarms, *sends])[0]  # for a few, faster than min
            if now in alarms:
                self._accept((yield from self._exchange(self._wakes(alarms.pop(now)))))
            else:
                self._transmit(sends.pop(now))
        if self._listening:
            for link, listen in self._listens.items():  # for an event that never came
                self._listening.listened(link, listen.start, listen.until)
            self._record.listened = self._listening.mini_slots()

    def _accept(self, plans: dict[int, Plan]) -> None:
        self.plans.update(plans)
        clocks, listens = self._clocks, self._listens
        for link, plan in plans.items():
            now, listen = clocks.get(link, 0) if clocks else 0, plan.listen
            if plan.sends or plan.ask or (listen and not now <= listen.start < listen.until):
                if problem := self._problem(link, plan, now):
                    violation = Violation("protocol", self._record.slot, (link,), problem)
                    self._record.violations.append(violation)
                    continue
                skew = self._skews.get(link, 0)
                for send in plan.sends:
                    if self._limits and (misfit := self._limits.misfit_of(send)):
                        raise RunError(f"{self._rounds.culprit(link)}: {misfit}")
                    self._sends[send.mini_slot + skew].append((link, send, now + skew))
                    if send.if_idle:
                        self._assessing.add(link)
                        if self._listening:
                            self._listening.listened(link, now, send.mini_slot)
                if plan.ask:
                    self._asks[link] = plan.ask
            if listen:
                listens[link] = listen
                if listen.only_on is None:
                    self._alarms[listen.until + self._skews.get(link, 0)].append(link)

    def _problem(self, link: int, plan: Plan, now: int) -> str | None:
        """Why the radio cannot carry this plan out. Of such a plan only `active` counts."""
        for send in plan.sends:
            if send.mini_slot < now:
                return f"a frame for mini-slot {send.mini_slot} was planned in {now}"
        if plan.listen and not now <= plan.listen.start < plan.listen.until:
            return f"{plan.listen} is empty or starts before mini-slot {now}"
        if plan.ask:
            if plan.listen:
                return "a plan has both `listen` and `ask`"
            if not (self._neighbours and set(plan.ask.links).issubset(self._neighbours[link])):
                return "an ask goes to a link that is no neighbour"
            if self._ask_rounds >= MAX_ASK_ROUNDS:
                return f"more than {MAX_ASK_ROUNDS} asks followed each other in one slot"
        return None

    def _exchange(self, requests: Round) -> Conversation[dict[int, Any]]:
        """A link can drop out in the middle of a slot, and is then left alone."""
        if absent := self._record.absent:
            requests = {link: request for link, request in requests.items() if link not in absent}
        return self._rounds.exchange(requests)

    def _wakes(self, links: list[int]) -> Round:
        seq = self._rounds.next_seq(self._now)
        wakes: Round = {}
        for link in sorted(links):
            listen = self._listens.pop(link)
            clock = self._clocks[link] = self._now - self._skews.get(link, 0)
            if self._listening:
                self._listening.listened(link, listen.start, clock)
            wakes[link] = Wake(seq, clock, tuple(self._heard.pop(link, ())))
        return wakes

    def _serve_asks(self) -> Conversation[None]:
        asks, self._asks, faults = self._asks, {}, self._faults
        self._ask_rounds += 1
        frames, asleep, passes = self._record.frames, self._record.asleep, self._medium.passes
        questions: dict[int, list[Question]] = defaultdict(list)
        times = {}
        for asker, ask in asks.items():
            time = times[asker] = self._clocks.get(asker, 0) + self._skews.get(asker, 0)
            frames.append(ControlFrame(time, asker, "question", ask.kind, ask.values, ask.links))
            question = Question(asker, ask.kind, ask.values)
            for link in sorted(set(ask.links)):
                if passes(ask.kind, asker, link) and link not in asleep:
                    questions[link].append(question)

        seq = self._rounds.next_seq(self._now)
        asked: Round = {link: Asked(seq, tuple(questions[link])) for link in sorted(questions)}
        answers: dict[int, Answers] = yield from self._exchange(asked)
        replies: dict[int, tuple[Reply, ...]] = dict.fromkeys(asks, ())
        for link, answer in answers.items():
            for place, question in enumerate(questions[link]):
                if (values := answer.answers[place]) is None:
                    continue
                asker, kind = question.asker, question.kind
                frames.append(ControlFrame(times[asker], link, "reply", kind, values, (asker,)))
                for fault, scope in faults:
                    if (values := fault.alter_reply(scope, kind, link, asker, values)) is None:
                        break
                if values is not None and passes(kind, link, asker):
                    replies[asker] += (Reply(link, values),)

        seq = self._rounds.next_seq(self._now)
        results: Round = {asker: Replies(seq, got) for asker, got in replies.items()}
        self._accept((yield from self._exchange(results)))

    def _transmit(self, planned: list[tuple[int, Send, int]]) -> None:
        now, record, faults = self._now, self._record, self._faults
        frames = []
        for sender, send, planned_at in planned:
            if send.if_idle and self._last_busy.get(sender, -math.inf) >= planned_at:
                record.cancelled.append((now, sender))
                continue
            values, data = send.values, send.data
            for fault, scope in faults:
                values = values and fault.alter_values(scope, sender, values)
                data = data and fault.alter_data(scope, sender, data)
            frames.append(
                ControlFrame(now, sender, "broadcast", send.kind, values, (), data, send.end)
            )
        if len(frames) > 1:
            frames, crowded_out = self._medium.admit(frames)
            record.cancelled += crowded_out
        record.frames += frames
        if self._listening:
            for frame in frames:
                self._listening.sent(frame.sender, now - self._skews.get(frame.sender, 0))
        if frames or self._medium.is_disturbed:
            self._hear(self._medium.carry(now, frames, (self._listens, self._assessing)))

    def _hear(self, receptions: Iterable[Reception]) -> None:
        now, record, listens, skews = self._now, self._record, self._listens, self._skews
        asleep, last_busy = record.asleep, self._last_busy
        for link, heard, busy in receptions:
            if asleep and link in asleep:
                continue
            if heard.outcome == "collision":
                record.collisions.append((now, link))
            if busy:
                last_busy[link] = now
            if (listen := listens.get(link)) is None:
                continue
            if skews and link in skews:
                heard = replace(heard, mini_slot=now - skews[link])
            if listen.start <= heard.mini_slot < listen.until:
                self._heard[link].append(heard)
                if record.heard is not None:
                    record.heard.append((now, link, heard))
                if listen.only_on == heard.outcome or (listen.only_on == "busy" and busy):
                    self._alarms[now + 1].append(link)
