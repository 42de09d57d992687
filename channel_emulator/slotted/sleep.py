"""Links that have switched themselves off, and what they learn when they wake."""

from collections.abc import Mapping
from dataclasses import dataclass

from msgspec.structs import replace

from air_interface.slotted.control import Sleep
from air_interface.slotted.messages import Slot
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.record import SlotRecord


@dataclass(slots=True)
class SleepPeriod:
    request: Sleep
    began: int
    """The first slot of the sleep."""
    acked: bool
    ack_power_dbm: float | None
    arrivals: int = 0

    def is_over(self, slot: int) -> bool:
        request = self.request
        return (request.until is not None and slot >= request.until) or (
            self.arrivals > 0 and (request.on_arrival or request.while_empty)
        )

    def added_to(self, start: Slot) -> Slot:
        """The slot's message, with what the link missed. A link that slept discovered nobody."""
        return replace(
            start,
            acked=self.acked,
            ack_power_dbm=self.ack_power_dbm,
            arrivals=self.arrivals,
            active=start.active if start.slot == self.began else (),
        )


class Sleepers:
    def __init__(self) -> None:
        self._periods: dict[int, SleepPeriod] = {}

    def wake(self, record: SlotRecord, faults: ActiveFaults) -> dict[int, SleepPeriod]:
        """The sleep periods that end as this slot begins. The others' links go into the record."""
        if not self._periods:
            return {}
        self._forget_absent(record)
        over = [link for link, period in self._periods.items() if period.is_over(record.slot)]
        if faults:  # under a fault, an empty queue can look full to the policy
            waiting = (link for link, period in self._periods.items() if period.request.while_empty)
            over = sorted({*over, *(link for link in waiting if faults.padding(link, 0))})
        ended = {link: self._periods.pop(link) for link in over}
        record.asleep = frozenset(self._periods)
        return ended

    def end_slot(self, record: SlotRecord, requests: Mapping[int, Sleep]) -> None:
        for link, request in requests.items():
            if not (request.while_empty and record.queues[link]):
                ack = link in record.acked, record.ack_powers.get(link)
                self._periods[link] = SleepPeriod(request, record.slot + 1, *ack)
        if self._periods:
            self._forget_absent(record)
            for link in record.arrivals.keys() & self._periods.keys():
                self._periods[link].arrivals += record.arrivals[link]

    def _forget_absent(self, record: SlotRecord) -> None:
        """A link that drops out comes back awake, and is told its queue."""
        for link in record.absent:
            self._periods.pop(link, None)
