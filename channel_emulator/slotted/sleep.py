"""Links that have switched themselves off, and what they learn when they wake."""

from collections.abc import Mapping
from dataclasses import dataclass

from msgspec.structs import replace

from air_interface.slotted.control import Sleep
from air_interface.slotted.messages import Slot
from channel_emulator.slotted.faults.schedule import InForce
from channel_emulator.slotted.record import SlotRecord


@dataclass(slots=True)
class Nap:
    wish: Sleep
    began: int
    """The first slot of it."""
    acked: bool
    ack_power_dbm: float | None
    arrivals: int = 0

    def is_over(self, slot: int) -> bool:
        wish = self.wish
        return (wish.until is not None and slot >= wish.until) or (
            self.arrivals > 0 and (wish.on_arrival or wish.while_empty)
        )

    def added_to(self, start: Slot) -> Slot:
        """The link has discovered nobody, unless it never got to sleep."""
        return replace(
            start,
            acked=self.acked,
            ack_power_dbm=self.ack_power_dbm,
            arrivals=self.arrivals,
            active=start.active if start.slot == self.began else (),
        )


class Sleepers:
    def __init__(self) -> None:
        self._naps: dict[int, Nap] = {}

    def wake(self, record: SlotRecord, faults: InForce) -> dict[int, Nap]:
        """The naps that end as this slot begins. The others' links go into the record."""
        if not self._naps:
            return {}
        self._forget_absent(record)
        over = [link for link, nap in self._naps.items() if nap.is_over(record.slot)]
        if faults:  # under one, an empty queue can look full to the policy
            waiting = (link for link, nap in self._naps.items() if nap.wish.while_empty)
            over = sorted({*over, *(link for link in waiting if faults.padding(link, 0))})
        ended = {link: self._naps.pop(link) for link in over}
        record.asleep = frozenset(self._naps)
        return ended

    def end_slot(self, record: SlotRecord, wishes: Mapping[int, Sleep]) -> None:
        for link, wish in wishes.items():
            if not (wish.while_empty and record.queues[link]):
                ack = link in record.acked, record.ack_powers.get(link)
                self._naps[link] = Nap(wish, record.slot + 1, *ack)
        if self._naps:
            self._forget_absent(record)
            for link in record.arrivals.keys() & self._naps.keys():
                self._naps[link].arrivals += record.arrivals[link]

    def _forget_absent(self, record: SlotRecord) -> None:
        """A link that drops out comes back awake, and is told its queue."""
        for link in record.absent:
            self._naps.pop(link, None)
