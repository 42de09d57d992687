"""The slotted air as a state machine with no I/O. Its step is a slot.

A slot runs in this order: faults take effect, new agents are welcomed, every link that is up and
awake is woken, the control slot, data and ACKs, arrivals, and then the queues are sampled. A
link learns of its ACK and arrivals when the next slot wakes it.
"""

from collections.abc import Mapping
from typing import cast

from msgspec.structs import replace

from air_interface.slotted.messages import MESSAGES, Plan, Ready
from channel_emulator.lockstep.core import Conversation, Core, Round
from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.airtime import FrameLimits
from channel_emulator.slotted.control_slot import SLOT_START, WELCOMES, ControlSlot, SlotRounds
from channel_emulator.slotted.data_channel import DataChannel, Levels
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.knowledge import MessageBuilder
from channel_emulator.slotted.ledger import Ledger
from channel_emulator.slotted.media.base import SlotContext
from channel_emulator.slotted.media.faded import FadedMedium
from channel_emulator.slotted.media.ideal import IdealMedium
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.schedule import FaultSchedule
from channel_emulator.slotted.sleep import Sleepers
from channel_emulator.slotted.traffic import Traffic
from channel_emulator.slotted.world import LinkWorld


def most_mini_slots(policies: Mapping[int, Ready]) -> int:
    """The control slot's length. `policies` is copied, as other threads call this during joins."""
    return max((ready.mini_slots for ready in list(policies.values())), default=0)


class SlotEmulator(Core[SlotRecord]):
    messages, preposition = MESSAGES, "in"
    world: LinkWorld
    rounds: SlotRounds

    def __init__(self, world: LinkWorld) -> None:
        super().__init__(world)
        self.policies: dict[int, Ready] = {}
        """What each link's policy declared about itself."""
        self.faults = FaultSchedule(world)
        self.rounds = SlotRounds(self.culprit, by_clock=not world.tells)
        self.explain = False
        """Whether to ask policies for their notes, and to record what links hear."""
        self.record_signal = False
        self.slot_s = world.slot_s(0)
        """A slot's length, which is fixed by the policies that the run starts with."""
        # Where mini-slots take time, links that come later must declare theirs at the start too.
        self.presence.begin_step({} if world.meters_energy else self._scheduled(0))
        self._builder = MessageBuilder(world)
        self._medium = FadedMedium(world) if world.channel.control == "faded" else IdealMedium()
        self._sleepers = Sleepers()
        self._measures_power = world.measures_power
        self._meters_energy = world.meters_energy
        self._site_changes = not world.site.is_static
        self.mini_slots = 0
        self._limits: FrameLimits | None = None
        self._tracking_age: set[int] = set()
        self._ledger = Ledger(world.links, world.traffic.buffer)
        self._channel, self._traffic = DataChannel(world), Traffic(world)
        self._kept_queue = world.traffic.kept_queue
        self._last = SlotRecord(slot=-1)

    @property
    def position(self) -> int:
        """The slot in progress, or the next one."""
        return self.steps

    slot = position

    def moment(self, member: int | None = None) -> str:
        return f"slot {self.steps}"

    def start(self) -> Conversation[None]:
        """Welcome the links that are there from the first slot."""
        yield from self._welcome(self.presence.newcomers())
        self.slot_s = self.world.slot_s(self.mini_slots)
        self._limits = FrameLimits.of(self.world.radio, self.mini_slots)
        self.faults.usual_rates = self.world.timed(self.slot_s).rates

    def step(self) -> Conversation[SlotRecord]:
        record, rounds = SlotRecord(self.steps), self.rounds
        rounds.step, rounds.exchanges = record.slot, 0
        if self._site_changes:
            self._advance_site(record)
        faults = self.faults.in_force(record.slot)
        self.presence.begin_step(
            self._scheduled(record.slot) if faults or self.world.enters_s else {}
        )
        absent = record.absent = self.presence.absent
        if newcomers := self.presence.newcomers():
            yield from self._welcome(newcomers)

        woken = self._sleepers.wake(record, faults)
        starts = self._builder.slot_starts(
            rounds.next_seq(SLOT_START), self._last, record, self._ledger.queues, faults
        )
        for link, period in woken.items():
            starts[link] = period.added_to(starts[link])
        for link in self._tracking_age and self._tracking_age & starts.keys():
            starts[link] = replace(starts[link], ages=self._ledger.ages(link, record.slot))
        if self.explain:
            starts = {link: replace(start, explain=True) for link, start in starts.items()}
        first_plans: dict[int, Plan] = yield from rounds.exchange(cast(Round, starts))
        self._ledger.check(record, first_plans)
        control = self._control_slot(record, faults)
        yield from control.run(first_plans, self.mini_slots)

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
            if dropped := plans[link].dropped:
                self._ledger.discard(record, link, dropped)
        self._data_slot(record, senders, faults)
        if self._kept_queue:
            record.arrivals = self._ledger.lacking(record, self._kept_queue)
        else:
            record.arrivals = self._traffic.in_slot(record.slot, self.faults)
        self._ledger.admit(record)
        record.queues = self._ledger.queues.copy()
        self._sleepers.end_slot(record, sleepers)

        if absent or self._medium.unreliable:
            record.unreliable.update(absent, self._medium.unreliable)
        for fault, scope in faults:
            record.unreliable |= fault.unreliable(scope)
        record.exchanges = rounds.exchanges
        record.incidents = self.take_incidents()
        self._last, self.steps = record, self.steps + 1
        for observe in self.observers:
            observe(record)
        return record

    def _scheduled(self, slot: int) -> dict[int, State]:
        """The links that a fault takes out, or that have not yet entered the site."""
        now_s = round(slot * self.slot_s, 9)
        to_come = (link for link, time_s in self.world.enters_s.items() if now_s < time_s)
        return self.faults.states(slot) | dict.fromkeys(to_come, State.AWAY)

    def _control_slot(self, record: SlotRecord, faults: ActiveFaults) -> ControlSlot:
        near = self._builder.known.near
        self._medium.begin_slot(
            SlotContext(record.slot, self._channel.site, near, faults, self._measures_power)
        )
        record.listened = {} if self._meters_energy else None
        record.heard = [] if self.explain and self._measures_power else None
        known = near.of if self.world.tells else ()
        return ControlSlot(known, self._medium, self.rounds, record, faults, self._limits)

    def _data_slot(self, record: SlotRecord, senders: list[int], faults: ActiveFaults) -> None:
        """Decide who sends, who is received, and whose ACK comes back."""
        record.sent = senders
        queues, carriers = self._ledger.queues, set[int]()
        if faults:
            stuck = (link for fault, scope in faults for link in fault.carriers(scope))
            carriers = {link for link in stuck if not record.state_of(link).has_no_agent}
            record.sent = sorted({*senders, *carriers})
        if self._channel.site.shared:
            urgency = [2 if link in carriers else min(queues[link], 1) for link in record.sent]
            record.sent = self._channel.one_frame_each(record.slot, record.sent, urgency)
            record.crowded_out = sorted(set(senders).difference(record.sent))
            senders = sorted(set(senders).intersection(record.sent))
        record.empty_handed = [link for link in senders if not queues[link]]
        if carriers:
            record.empty_handed += set(record.sent) - set(senders)
        levels: Levels | None = {} if self.record_signal or self._measures_power else None
        record.acked = received = self._channel.received(record.slot, record.sent, faults, levels)
        record.levels = levels if self.record_signal else None
        if faults:
            # A bare carrier holds no frame.
            record.acked = received = sorted(set(received).intersection(senders))
        for fault, scope in faults:
            record.acked = [link for link in record.acked if not fault.loses_ack(scope, link)]
        if levels and self._measures_power:  # an ACK comes back the way that its data went
            record.ack_powers = {link: levels[link][0] for link in record.acked}
        self._ledger.deliver(record, received)

    def _advance_site(self, record: SlotRecord) -> None:
        """Data meets the site as it is now. Control goes by what agents have learnt of it."""
        start, delay = self.world.site, self.world.channel.knowledge_delay_slots
        site = record.site = start.at(record.slot * self.slot_s)
        self._channel.site = site
        self._builder.learn(start.at(max(record.slot - delay, 0) * self.slot_s) if delay else site)
        record.near = self._builder.known.near
        self.faults.move_to(site, record.near)

    def _welcome(self, links: list[int]) -> Conversation[None]:
        seq = self.rounds.next_seq(WELCOMES)
        ready = yield from self.rounds.exchange({i: self._builder.welcome(seq, i) for i in links})
        self.policies.update(ready)
        self.mini_slots = most_mini_slots(self.policies)
        self._tracking_age = {link for link, policy in self.policies.items() if policy.tracks_age}
        self._measures_power |= any(policy.measures_power for policy in ready.values())
