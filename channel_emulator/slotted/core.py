"""The slotted air as a state machine with no I/O. Its step is a slot.

A slot runs in this order: faults take effect, new agents are welcomed, every link that is up and
awake is woken, the control slot, data and ACKs, arrivals, and then the queues are sampled. A
link learns of its ACK and arrivals when the next slot wakes it.
"""

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np
from msgspec.structs import replace

from air_interface.slotted.messages import MESSAGES, Plan, Ready
from channel_emulator.lockstep.core import Core
from channel_emulator.lockstep.rounds import Conversation, Round
from channel_emulator.slotted.briefing import Briefing
from channel_emulator.slotted.control_slot import ControlSlot
from channel_emulator.slotted.data_slot import DataChannel, Levels
from channel_emulator.slotted.faults.schedule import FaultSchedule, InForce
from channel_emulator.slotted.ledger import Ledger
from channel_emulator.slotted.media import Moment, medium_of
from channel_emulator.slotted.record import SlotRecord, Violation
from channel_emulator.slotted.round_numbers import SLOT_START, WELCOMES, SlotRounds
from channel_emulator.slotted.sleep import Sleepers
from channel_emulator.slotted.traffic import Traffic
from channel_emulator.slotted.world import LinkWorld

# Arrivals are drawn for this many link-slots at once, which spreads numpy's cost per call.
_ARRIVALS_AHEAD = 4096


def most_mini_slots(policies: Mapping[int, Ready]) -> int:
    """The control slot's length. It works on a copy, as other threads ask while links join."""
    return max((ready.mini_slots for ready in list(policies.values())), default=0)


class SlotEmulator(Core[SlotRecord]):
    messages = MESSAGES
    world: LinkWorld
    rounds: SlotRounds

    def __init__(self, world: LinkWorld) -> None:
        super().__init__(world)
        self.policies: dict[int, Ready] = {}
        """What each link's policy declared about itself."""
        self.faults = FaultSchedule(world)
        self.presence.begin_step(self.faults.states(0))
        self.rounds = SlotRounds(self.culprit, by_clock=not world.tells)
        self.observers: list[Callable[[SlotRecord], None]] = []
        self.explain = False
        """Whether to ask policies for their notes, and to record what links hear."""
        self.record_signal = False
        self.slot_s = world.slot_s(0)
        """It is fixed by the policies that the run starts with."""
        self._briefing = Briefing(world)
        self._channel = DataChannel(world)
        self._medium = medium_of(world)
        self._sleepers = Sleepers()
        self._measures_power = world.measures_power
        self._meters_energy = world.meters_energy
        self._site_changes = not world.site.is_static
        self._kept_queue = world.traffic.kept_queue
        self._mini_slots = 0
        self._tracking_age: set[int] = set()
        self._traffic = Traffic(world)
        self._upcoming_arrivals: list[dict[int, int]] = []
        self._ledger = Ledger(world.links, world.traffic.buffer)
        self._last = SlotRecord(slot=-1)

    @property
    def slot(self) -> int:
        """The slot in progress, or the next one."""
        return self.steps

    @property
    def position(self) -> int:
        return self.steps

    @property
    def when(self) -> str:
        return f"in slot {self.steps}"

    def moment(self, member: int | None = None) -> str:
        return f"slot {self.rounds.step}"

    @property
    def mini_slots(self) -> int:
        return most_mini_slots(self.policies)

    def start(self) -> Conversation[None]:
        """Welcome the links that are there from the first slot."""
        yield from self._welcome(self.presence.newcomers())
        self.slot_s = self.world.slot_s(self.mini_slots)

    def step(self) -> Conversation[SlotRecord]:
        record, rounds = SlotRecord(self.steps), self.rounds
        rounds.step, rounds.exchanges = record.slot, 0
        if self._site_changes:
            self._move_on(record)
        faults = self.faults.in_force(record.slot)
        self.presence.begin_step(self.faults.states(record.slot) if faults else {})
        absent = record.absent = self.presence.absent
        if newcomers := self.presence.newcomers():
            yield from self._welcome(newcomers)

        woken = self._sleepers.wake(record, faults)
        starts = self._briefing.slot_starts(
            rounds.next_seq(SLOT_START), self._last, record, self._ledger.queues, faults
        )
        for link, news in woken.items():
            starts[link] = news.added_to(starts[link])
        for link in self._tracking_age and self._tracking_age & starts.keys():
            starts[link] = replace(starts[link], ages=self._ledger.ages(link, record.slot))
        if self.explain:
            starts = {link: replace(start, explain=True) for link, start in starts.items()}
        first_plans: dict[int, Plan] = yield from rounds.exchange(cast(Round, starts))
        self._check_queues(first_plans, record)
        control = self._control_slot(record, faults)
        yield from control.run(first_plans, self._mini_slots)

        plans = control.plans
        for link in absent:
            plans.pop(link, None)
        senders, sleepers = [], {}
        for link, plan in plans.items():
            if plan.active:
                senders.append(link)
            if plan.updated:
                record.updated.append(link)
            if plan.sleep:
                sleepers[link] = plan.sleep
        if self.explain:
            record.notes = {link: plan.notes for link, plan in plans.items() if plan.notes}
        for link in self._tracking_age and self._tracking_age & plans.keys():
            self._discard(record, link, plans[link].dropped)
        self._send_data(record, senders, faults)
        record.arrivals = self._arrivals(record)
        self._ledger.admit(record)
        record.queues = self._ledger.queues.copy()
        self._sleepers.end_slot(record, sleepers)

        if faults or absent or self._medium.unreliable:
            record.unreliable = faults.unreliable().union(absent, self._medium.unreliable)
        record.exchanges = rounds.exchanges
        record.incidents = self.take_incidents()
        self._last, self.steps = record, self.steps + 1
        for observe in self.observers:
            observe(record)
        return record

    def _control_slot(self, record: SlotRecord, faults: InForce) -> ControlSlot:
        near = self._briefing.known.near
        self._medium.begin_slot(
            Moment(record.slot, self._channel.site, near, faults, self._measures_power)
        )
        record.listened = {} if self._meters_energy else None
        record.heard = [] if self.explain and self._measures_power else None
        known = near.of if self.world.tells else ()
        return ControlSlot(known, self._medium, self.rounds, record, faults)

    def _move_on(self, record: SlotRecord) -> None:
        """The data meets the site as it is. Control goes by what agents have learnt of it."""
        start, delay = self.world.site, self.world.channel.knowledge_delay_slots
        site = record.site = start.at(record.slot * self.slot_s)
        self._channel.site = site
        self._briefing.learn(start.at(max(record.slot - delay, 0) * self.slot_s) if delay else site)
        record.near = self._briefing.known.near
        self.faults.move_to(site, record.near)

    def _welcome(self, links: list[int]) -> Conversation[None]:
        seq = self.rounds.next_seq(WELCOMES)
        ready = yield from self.rounds.exchange({i: self._briefing.welcome(seq, i) for i in links})
        self.policies.update(ready)
        self._mini_slots = self.mini_slots
        self._tracking_age = {link for link, policy in self.policies.items() if policy.tracks_age}
        self._measures_power |= any(policy.measures_power for policy in ready.values())

    def _check_queues(self, plans: dict[int, Plan], record: SlotRecord) -> None:
        queues = self._ledger.queues
        for link, plan in plans.items():
            if plan.queue + plan.dropped != queues[link]:
                message = f"the agent reports {plan.queue} packets; the ledger has {queues[link]}"
                record.violations.append(Violation("conservation", record.slot, (link,), message))

    def _discard(self, record: SlotRecord, link: int, packets: int) -> None:
        if packets > self._ledger.queues[link]:
            message = (
                f"the agent drops {packets} packets; the ledger has {self._ledger.queues[link]}"
            )
            record.violations.append(Violation("conservation", record.slot, (link,), message))
        elif packets:
            self._ledger.discard(record, link, packets)

    def _send_data(self, record: SlotRecord, senders: list[int], faults: InForce) -> None:
        record.sent = senders
        queues, carriers = self._ledger.queues, set[int]()
        if faults:
            carriers = {i for i in faults.carriers() if not record.state_of(i).has_no_agent}
            record.sent = sorted({*senders, *carriers})
        if self.world.site.shared:
            urgency = [2 if link in carriers else min(queues[link], 1) for link in record.sent]
            record.sent = self._channel.one_frame_each(record.slot, record.sent, urgency)
            senders = sorted(set(senders).intersection(record.sent))
        record.empty_handed = [link for link in senders if not queues[link]]
        if carriers:
            record.empty_handed += set(record.sent) - set(senders)
        levels: Levels | None = {} if self.record_signal or self._measures_power else None
        received = self._channel.received(record.slot, record.sent, faults, levels)
        record.levels = levels if self.record_signal else None
        record.acked = received
        if faults:
            received = sorted(set(received).intersection(senders))  # a bare carrier holds no frame
            record.acked = [link for link in received if not faults.loses_ack(link)]
        if levels and self._measures_power:  # an ACK comes back the way that its data went
            record.ack_powers = {link: levels[link][0] for link in record.acked}
        self._ledger.deliver(record, received)

    def _arrivals(self, record: SlotRecord) -> dict[int, int]:
        if self._kept_queue:
            return self._ledger.lacking(record, self._kept_queue)
        slot = record.slot
        if not self._upcoming_arrivals:
            rates = self.faults.rates(slot, max(1, _ARRIVALS_AHEAD // self.world.links))
            counts = self._traffic.arrivals(slot, rates)[::-1]
            upcoming = self._upcoming_arrivals = [{} for _ in range(len(counts))]
            cells = counts.nonzero()
            for row, link, count in zip(*np.array([*cells, counts[cells]]).tolist(), strict=True):
                upcoming[row][link] = count
        return self._upcoming_arrivals.pop()
