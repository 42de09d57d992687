"""The emulator as a state machine with no I/O; `rounds` says how it is driven.

A slot runs in this order: faults take effect, new agents are welcomed, every link that is up is
woken, the control slot, data and ACKs, arrivals, and then the queues are sampled. A link learns
of its ACK and arrivals when the next slot wakes it.
"""

from collections.abc import Callable, Mapping

from msgspec.structs import replace

from air_interface.messages import Plan, Ready
from channel_emulator.briefing import Briefing
from channel_emulator.control_slot import ControlSlot
from channel_emulator.data_slot import DataChannel
from channel_emulator.faults.schedule import FaultSchedule, InForce
from channel_emulator.ledger import Ledger
from channel_emulator.presence import Presence
from channel_emulator.record import Event, Incident, SlotRecord, Violation
from channel_emulator.rounds import Conversation, Rounds
from channel_emulator.traffic import Traffic
from channel_emulator.world import World

# Arrivals are drawn for this many link-slots at once, which spreads numpy's cost per call.
_ARRIVALS_AHEAD = 4096


def most_mini_slots(policies: Mapping[int, Ready]) -> int:
    """The control slot's length. It works on a copy, as other threads ask while links join."""
    return max((ready.mini_slots for ready in list(policies.values())), default=0)


class Emulator:
    def __init__(self, world: World) -> None:
        self.world = world
        self.policies: dict[int, Ready] = {}
        """What each link's policy declared about itself."""
        self.faults = FaultSchedule(world)
        self.presence = Presence(world.links)
        self.presence.begin_slot(self.faults.in_force(0).states())
        self.rounds = Rounds(world.layout.ids)
        self.observers: list[Callable[[SlotRecord], None]] = []
        self.explain = False
        """Whether to ask policies for their notes."""
        self._briefing = Briefing(world)
        self._channel = DataChannel(world)
        self._traffic = Traffic(world)
        self._upcoming_arrivals: list[list[int]] = []
        self._ledger = Ledger(world.links, world.traffic.buffer)
        self._incidents: list[Incident] = []
        self._last = SlotRecord(slot=-1)

    @property
    def slot(self) -> int:
        """The slot in progress, or the next one."""
        return self._last.slot + 1

    @property
    def mini_slots(self) -> int:
        return most_mini_slots(self.policies)

    def report(self, link: int, event: Event) -> None:
        """Tell of a real event, just before resuming with the latest round's responses."""
        self.presence.report(link, event)
        self._incidents.append(Incident(self.slot, self.rounds.seq, link, event))

    def start(self) -> Conversation[None]:
        """Welcome the links that are there from the first slot."""
        return self._welcome(self.presence.newcomers())

    def run_slot(self) -> Conversation[SlotRecord]:
        record, rounds = SlotRecord(self.slot), self.rounds
        rounds.slot, rounds.exchanges = record.slot, 0
        faults = self.faults.in_force(record.slot)
        self.presence.begin_slot(faults.states())
        absent = record.absent = self.presence.absent
        if newcomers := self.presence.newcomers():
            yield from self._welcome(newcomers)

        starts = self._briefing.slot_starts(
            rounds.next_seq(), self._last, self._ledger.queues, absent, faults
        )
        if self.explain:
            starts = {link: replace(start, explain=True) for link, start in starts.items()}
        first_plans: dict[int, Plan] = yield from rounds.exchange(dict(starts))
        self._check_queues(first_plans, record)
        control = ControlSlot(self.world.site.neighbourhood.of, rounds, record, faults)
        yield from control.run(first_plans)

        plans = {link: plan for link, plan in control.plans.items() if link not in absent}
        record.updated = [link for link, plan in plans.items() if plan.updated]
        if self.explain:
            record.notes = {link: plan.notes for link, plan in plans.items() if plan.notes}
        self._send_data(record, [link for link, plan in plans.items() if plan.active], faults)
        record.arrivals = self._arrivals(record.slot)
        self._ledger.admit(record)

        record.queues = self._ledger.queues.copy()
        record.unreliable = faults.unreliable().union(absent)
        record.exchanges = rounds.exchanges
        record.incidents, self._incidents = self._incidents, []
        self._last = record
        for observe in self.observers:
            observe(record)
        return record

    def _welcome(self, links: list[int]) -> Conversation[None]:
        seq = self.rounds.next_seq()
        ready = yield from self.rounds.exchange({i: self._briefing.welcome(seq, i) for i in links})
        self.policies.update(ready)

    def _check_queues(self, plans: dict[int, Plan], record: SlotRecord) -> None:
        queues = self._ledger.queues
        for link, plan in plans.items():
            if plan.queue != queues[link]:
                message = f"the agent reports {plan.queue} packets; the ledger has {queues[link]}"
                record.violations.append(Violation("conservation", record.slot, (link,), message))

    def _send_data(self, record: SlotRecord, senders: list[int], faults: InForce) -> None:
        record.sent = senders
        record.empty_handed = [link for link in senders if not self._ledger.queues[link]]
        if faults:
            powered = (i for i in faults.carriers() if not record.state_of(i).has_no_agent)
            record.sent = sorted({*senders, *powered})
            record.empty_handed += set(record.sent) - set(senders)
        received = record.acked = self._channel.received(record.slot, record.sent, faults)
        if faults:
            received = sorted(set(received).intersection(senders))  # a bare carrier holds no frame
            record.acked = [link for link in received if not faults.loses_ack(link)]
        self._ledger.deliver(record, received)

    def _arrivals(self, slot: int) -> dict[int, int]:
        if not self._upcoming_arrivals:
            rates = self.faults.rates(slot, max(1, _ARRIVALS_AHEAD // self.world.links))
            self._upcoming_arrivals = self._traffic.arrivals(slot, rates)[::-1].tolist()
        return {link: count for link, count in enumerate(self._upcoming_arrivals.pop()) if count}
