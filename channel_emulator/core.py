"""The emulator as a state machine with no I/O; `rounds` says how it is driven.

A slot runs in this order: wake every link, the control slot, data and ACKs, arrivals, and then
the queues are sampled. A link learns of its ACK and arrivals when the next slot wakes it.
"""

from collections import defaultdict

import numpy as np

from air_interface.messages import PROTOCOL_VERSION, Channel, Neighbour, Plan, Ready, Slot, Welcome
from channel_emulator.control_slot import ControlSlot
from channel_emulator.data_slot import DataChannel
from channel_emulator.ledger import Ledger
from channel_emulator.record import SlotRecord, Violation
from channel_emulator.rounds import Conversation, Round, Rounds
from channel_emulator.traffic import Traffic
from channel_emulator.world import World

# Arrivals are drawn for this many link-slots at once, which spreads numpy's cost per call.
_ARRIVALS_AHEAD = 4096


class Emulator:
    def __init__(self, world: World) -> None:
        self.world = world
        self.policies: dict[int, Ready] = {}
        """What each link's policy declared about itself."""
        self._neighbours = world.geometry.neighbours
        self._rounds = Rounds(world.layout.ids)
        self._channel = DataChannel(world)
        self._traffic = Traffic(world)
        self._upcoming_arrivals: list[list[int]] = []
        self._ledger = Ledger(world.links, world.traffic.buffer)
        self._last = SlotRecord(slot=-1)

    @property
    def slot(self) -> int:
        """The slot in progress, or the next one."""
        return self._last.slot + 1

    def start(self) -> Conversation[None]:
        seq = self._rounds.next_seq()
        welcomes: Round = {link: self._welcome(seq, link) for link in range(self.world.links)}
        self.policies.update((yield from self._rounds.exchange(welcomes)))

    def run_slot(self) -> Conversation[SlotRecord]:
        record = SlotRecord(self.slot)
        self._rounds.slot = record.slot
        self._rounds.exchanges = 0

        first_plans: dict[int, Plan] = yield from self._rounds.exchange(self._slot_starts())
        self._check_queues(first_plans, record)
        control = ControlSlot(self._neighbours, self._rounds, record)
        yield from control.run(first_plans)

        record.updated = [link for link, plan in control.plans.items() if plan.updated]
        record.sent = [link for link, plan in control.plans.items() if plan.active]
        record.acked = self._channel.received(record.slot, record.sent)
        self._ledger.deliver(record)
        record.arrivals = self._arrivals(record.slot)
        self._ledger.admit(record)
        record.queues = self._ledger.queues.copy()
        record.exchanges = self._rounds.exchanges
        self._last = record
        return record

    def _welcome(self, seq: int, link: int) -> Welcome:
        world, near = self.world, self._neighbours[link]
        distances = world.geometry.distances(np.full(len(near), link), np.array(near, np.intp))
        return Welcome(
            seq=seq,
            version=PROTOCOL_VERSION,
            link=link,
            name=world.layout.ids[link],
            links=world.links,
            seed=world.seed,
            channel=Channel(
                link_distance=float(world.geometry.link_distances[link]),
                path_loss_exponent=world.channel.path_loss_exponent,
                sir_threshold=world.channel.sir_threshold,
                close_in_radius=world.channel.close_in_radius,
            ),
            neighbours=tuple(
                Neighbour(other, distance, self._neighbours[other])
                for other, distance in zip(near, distances.tolist(), strict=True)
            ),
            mac=world.macs[link],
            patience=2 * world.timing.timeout_s,
            buffer=world.traffic.buffer,
        )

    def _slot_starts(self) -> Round:
        seq, slot, last = self._rounds.next_seq(), self.slot, self._last
        acked = set(last.acked)
        discovered: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for sender in last.sent:
            for link in self._neighbours[sender]:
                discovered[link] += (sender,)
        return {
            link: Slot(seq, slot, link in acked, last.arrivals.get(link, 0), discovered[link])
            for link in range(self.world.links)
        }

    def _check_queues(self, plans: dict[int, Plan], record: SlotRecord) -> None:
        queues = self._ledger.queues
        for link, plan in plans.items():
            if plan.queue != queues[link]:
                message = f"the agent reports {plan.queue} packets; the ledger has {queues[link]}"
                record.violations.append(Violation("conservation", record.slot, (link,), message))

    def _arrivals(self, slot: int) -> dict[int, int]:
        if not self._upcoming_arrivals:
            rates = np.tile(self.world.rates, (max(1, _ARRIVALS_AHEAD // self.world.links), 1))
            self._upcoming_arrivals = self._traffic.arrivals(slot, rates)[::-1].tolist()
        return {link: count for link, count in enumerate(self._upcoming_arrivals.pop()) if count}
