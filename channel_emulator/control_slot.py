"""One control slot: carry out the agents' plans, mini-slot by mini-slot.

Time jumps to the next mini-slot in which something is planned. There, links that asked to be
woken answer first, with any questions between neighbours, and then the frames go out.
"""

from collections import defaultdict
from collections.abc import Sequence

from air_interface.messages import (
    Answers,
    Ask,
    Asked,
    Heard,
    Listen,
    Plan,
    Question,
    Replies,
    Reply,
    Send,
    Wake,
)
from channel_emulator.record import SlotRecord, Violation
from channel_emulator.rounds import Conversation, Round, Rounds

# An ask takes no mini-slot, so only this stops a policy that asks in an endless loop.
MAX_ASK_ROUNDS = 10_000


class ControlSlot:
    def __init__(
        self, neighbours: Sequence[tuple[int, ...]], rounds: Rounds, record: SlotRecord
    ) -> None:
        self.plans: dict[int, Plan] = {}
        """Each link's latest plan."""
        self._neighbours = neighbours
        self._rounds = rounds
        self._record = record
        self._now = 0
        self._sends: dict[int, list[tuple[int, Send, int]]] = defaultdict(list)
        """By mini-slot: the sender, the frame, and the mini-slot in which it was planned."""
        self._alarms: dict[int, list[int]] = defaultdict(list)
        self._listens: dict[int, Listen] = {}
        self._asks: dict[int, Ask] = {}
        self._ask_rounds = 0
        self._heard: dict[int, list[Heard]] = defaultdict(list)
        self._last_busy: dict[int, int] = {}

    def run(self, first_plans: dict[int, Plan]) -> Conversation[None]:
        self._accept(first_plans)
        while True:
            while self._asks:
                yield from self._serve_asks()
            if not (self._alarms or self._sends):
                return
            self._now = min([*self._alarms, *self._sends])
            if self._now in self._alarms:
                yield from self._wake(sorted(self._alarms.pop(self._now)))
            else:
                self._transmit(self._sends.pop(self._now))

    def _accept(self, plans: dict[int, Plan]) -> None:
        self.plans.update(plans)
        for link, plan in plans.items():
            if problem := self._problem(link, plan):
                violation = Violation("protocol", self._record.slot, (link,), problem)
                self._record.violations.append(violation)
                continue
            for send in plan.sends:
                self._sends[send.mini_slot].append((link, send, self._now))
            if plan.ask:
                self._asks[link] = plan.ask
            elif plan.listen:
                self._listens[link] = plan.listen
                if plan.listen.only_on is None:
                    self._alarms[plan.listen.until].append(link)

    def _problem(self, link: int, plan: Plan) -> str | None:
        """Why the radio cannot carry this plan out. Of such a plan only `active` counts."""
        for send in plan.sends:
            if send.mini_slot < self._now:
                return f"a frame for mini-slot {send.mini_slot} was planned in {self._now}"
        if plan.listen and not self._now <= plan.listen.start < plan.listen.until:
            return f"{plan.listen} is empty or starts before mini-slot {self._now}"
        if plan.ask:
            if plan.listen:
                return "a plan has both `listen` and `ask`"
            if not set(plan.ask.links).issubset(self._neighbours[link]):
                return "an ask goes to a link that is no neighbour"
            if self._ask_rounds >= MAX_ASK_ROUNDS:
                return f"more than {MAX_ASK_ROUNDS} asks followed each other in one slot"
        return None

    def _wake(self, links: list[int]) -> Conversation[None]:
        seq = self._rounds.next_seq()
        wakes: Round = {}
        for link in links:
            del self._listens[link]
            wakes[link] = Wake(seq, self._now, tuple(self._heard.pop(link, ())))
        self._accept((yield from self._rounds.exchange(wakes)))

    def _serve_asks(self) -> Conversation[None]:
        asks, self._asks = self._asks, {}
        self._ask_rounds += 1
        questions: dict[int, list[Question]] = defaultdict(list)
        for asker, ask in asks.items():
            self._record.questions += 1
            for link in set(ask.links):
                questions[link].append(Question(asker, ask.kind, ask.values))

        seq = self._rounds.next_seq()
        asked: Round = {link: Asked(seq, tuple(questions[link])) for link in sorted(questions)}
        answers: dict[int, Answers] = yield from self._rounds.exchange(asked)
        replies: dict[int, list[Reply]] = {asker: [] for asker in asks}
        for link, answer in answers.items():
            for question, values in zip(questions[link], answer.answers, strict=True):
                if values is not None:
                    self._record.replies += 1
                    replies[question.asker].append(Reply(link, values))

        seq = self._rounds.next_seq()
        results: Round = {asker: Replies(seq, tuple(got)) for asker, got in replies.items()}
        self._accept((yield from self._rounds.exchange(results)))

    def _transmit(self, planned: list[tuple[int, Send, int]]) -> None:
        on_air = [
            (link, send)
            for link, send, planned_at in planned
            if not (send.if_idle and self._last_busy.get(link, -1) >= planned_at)
        ]
        self._record.broadcasts += on_air
        # A sender is within its own reach: the paper assumes that it notices a collision.
        reaching: dict[int, list[tuple[int, Send]]] = defaultdict(list)
        for frame in on_air:
            reaching[frame[0]].append(frame)
            for link in self._neighbours[frame[0]]:
                reaching[link].append(frame)
        for link, frames in reaching.items():
            self._hear(link, frames)

    def _hear(self, link: int, frames: list[tuple[int, Send]]) -> None:
        now = self._now
        sender, send = frames[0]
        only_own = sender == link and len(frames) == 1
        if not only_own:
            self._last_busy[link] = now
        listen = self._listens.get(link)
        if listen is None or not listen.start <= now < listen.until:
            return
        if only_own:
            heard = Heard(now, "sent")
        elif len(frames) > 1:
            heard = Heard(now, "collision")
        else:
            heard = Heard(now, "frame", sender, send.kind, send.values)
        self._heard[link].append(heard)
        if listen.only_on == heard.outcome or (listen.only_on == "busy" and not only_own):
            self._alarms[now + 1].append(link)
