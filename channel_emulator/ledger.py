"""The emulator's own account of every packet, kept apart from what agents report."""

from collections import deque

from channel_emulator.record import SlotRecord, State


class Ledger:
    def __init__(self, links: int, buffer: int | None) -> None:
        self.queues = [0] * links
        self._buffer = buffer
        self._arrival_slots: list[deque[int]] = [deque() for _ in range(links)]
        self._unacknowledged: set[int] = set()
        """Links whose first packet has reached the receiver, without their knowing."""

    def deliver(self, record: SlotRecord, received: list[int]) -> None:
        """A packet counts as delivered when its ACK comes. An empty queue sent a dummy frame."""
        acked = set(record.acked)
        for link in received:
            if not self.queues[link]:
                continue
            if link in self._unacknowledged:
                record.duplicates.append(link)
            if link in acked:
                self._unacknowledged.discard(link)
                self.queues[link] -= 1
                record.delays[link] = record.slot - self._arrival_slots[link].popleft()
            else:
                self._unacknowledged.add(link)

    def admit(self, record: SlotRecord) -> None:
        """Queue the arrivals. A link with no agent keeps no packet, old or new."""
        for link, state in record.absent.items():
            if state is State.AWAY:
                record.arrivals.pop(link, None)
        for link, count in record.arrivals.items():
            if self._buffer is not None and count > (room := self._buffer - self.queues[link]):
                record.dropped[link] = count - room
                count = room
            self.queues[link] += count
            self._arrival_slots[link].extend([record.slot] * count)
        for link, state in record.absent.items():
            if state.has_no_agent and self.queues[link]:
                record.dropped[link] = record.dropped.get(link, 0) + self.queues[link]
                self.queues[link] = 0
                self._arrival_slots[link].clear()
                self._unacknowledged.discard(link)
