"""The emulator's own account of every packet, kept apart from what agents report."""

from collections import deque

from channel_emulator.record import SlotRecord


class Ledger:
    def __init__(self, links: int, buffer: int | None) -> None:
        self.queues = [0] * links
        self._buffer = buffer
        self._arrival_slots: list[deque[int]] = [deque() for _ in range(links)]

    def deliver(self, record: SlotRecord) -> None:
        """Take one packet from each acknowledged link. One with none sent a dummy frame."""
        for link in record.acked:
            if self.queues[link]:
                self.queues[link] -= 1
                record.delays[link] = record.slot - self._arrival_slots[link].popleft()

    def admit(self, record: SlotRecord) -> None:
        for link, count in record.arrivals.items():
            if self._buffer is not None and count > (room := self._buffer - self.queues[link]):
                record.dropped[link] = count - room
                count = room
            self.queues[link] += count
            self._arrival_slots[link].extend([record.slot] * count)
