"""The emulator's own account of every packet, kept apart from what agents report."""

from collections import deque
from itertools import islice

from air_interface.slotted.messages import MAX_AGES, Plan
from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.record import SlotRecord, Violation


class Ledger:
    def __init__(self, links: int, buffer: int | None) -> None:
        self.queues = [0] * links
        self._buffer = buffer
        self._arrival_slots: list[deque[int]] = [deque() for _ in range(links)]
        self._unacknowledged: set[int] = set()
        """The links whose first packet was received, but whose ACK was lost."""

    def deliver(self, record: SlotRecord, received: list[int]) -> None:
        """A packet counts as delivered when its ACK comes. An empty queue sent a dummy frame."""
        acked = None if record.acked is received else set(record.acked)
        for link in received:
            if not self.queues[link]:
                continue
            if link in self._unacknowledged:
                record.duplicates.append(link)
                self._unacknowledged.remove(link)
            if acked is None or link in acked:
                self.queues[link] -= 1
                record.delays[link] = record.slot - self._arrival_slots[link].popleft()
            else:
                self._unacknowledged.add(link)

    def check(self, record: SlotRecord, plans: dict[int, Plan]) -> None:
        """Compare the ledger with the queues that agents report as a slot begins."""
        queues = self.queues
        for link, plan in plans.items():
            if plan.queue + plan.dropped != queues[link]:
                self._dispute(record, link, f"reports {plan.queue}")

    def _dispute(self, record: SlotRecord, link: int, claim: str) -> None:
        message = f"the agent {claim} packets; the ledger has {self.queues[link]}"
        record.violations.append(Violation("conservation", record.slot, (link,), message))

    def ages(self, link: int, slot: int) -> tuple[int, ...]:
        return tuple(slot - arrived for arrived in islice(self._arrival_slots[link], MAX_AGES))

    def discard(self, record: SlotRecord, link: int, packets: int) -> None:
        """The link's policy has dropped its first packets."""
        if packets > self.queues[link]:
            self._dispute(record, link, f"drops {packets}")
            return
        for _ in range(packets):
            self._arrival_slots[link].popleft()
        self.queues[link] -= packets
        record.discarded[link] = record.dropped[link] = packets
        self._unacknowledged.discard(link)

    def lacking(self, record: SlotRecord, queue: int) -> dict[int, int]:
        """The arrivals that would fill every link that has an agent up to this queue."""
        return {
            link: queue - own
            for link, own in enumerate(self.queues)
            if own < queue and not record.state_of(link).has_no_agent
        }

    def admit(self, record: SlotRecord) -> None:
        """Queue the arrivals. A link with no agent keeps no packet, old or new."""
        absent = record.absent.items() if record.absent else ()
        for link, state in absent:
            if state is State.AWAY:
                record.arrivals.pop(link, None)
        for link, count in record.arrivals.items():
            if self._buffer is not None and count > (room := self._buffer - self.queues[link]):
                record.dropped[link] = record.dropped.get(link, 0) + count - room
                count = room
            self.queues[link] += count
            self._arrival_slots[link] += (record.slot,) * count
        for link, state in absent:
            if state.has_no_agent and self.queues[link]:
                record.dropped[link] = record.dropped.get(link, 0) + self.queues[link]
                self.queues[link] = 0
                self._arrival_slots[link].clear()
                self._unacknowledged.discard(link)
