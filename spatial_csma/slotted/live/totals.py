"""Running totals of links. The run's thread adds each slot, and the page's asks for `figures`."""

from typing import Any

import numpy as np
from msgspec.structs import asdict

from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.results.airtime import ControlCounts, describe_slot, energy_spent

_MOST_BINS = 240
_FIRST_BIN_SLOTS = 5


class Totals:
    """Packets, airtime and energy, worked out as the summary does it."""

    def __init__(self, world: LinkWorld) -> None:
        self._world = world
        self._generated, self._sent, self._delivered = ([0] * world.links for _ in range(3))
        self._slots = self._slots_waited = 0
        self._control = ControlCounts()

    def add(self, record: SlotRecord) -> None:
        for link, packets in record.arrivals.items():
            self._generated[link] += packets
        for link, delay in record.delays.items():
            self._delivered[link] += 1
            self._slots_waited += delay
        if record.listened is not None:
            for link in record.sent:
                self._sent[link] += 1
            self._control.add_slot(record)
        self._slots += 1

    def figures(self, mini_slots: int) -> dict[str, Any]:
        slots, delivered = self._slots, self._delivered.copy()
        figures: dict[str, Any] = {"generated": self._generated.copy(), "delivered": delivered}
        if not (slots and (airtime := describe_slot(self._world, mini_slots))):
            return figures | {"airtime": None, "energy": None}
        packets, slot_ms = sum(delivered), airtime["slot_ms"]
        link_ms = self._world.links * slots * slot_ms
        airtime["throughput_kbit_s"] = 8 * airtime["payload_bytes"] * packets / link_ms
        airtime["mean_delay_ms"] = self._slots_waited / packets * slot_ms if packets else None
        data = np.array([self._sent, delivered])
        counts, energy = np.vstack([self._control.mini_slots + np.zeros_like(data), data]), None
        if spent := energy_spent(self._world.radio, slots * slot_ms, counts):
            energy = asdict(spent[0]) | {"by_link_mj": [link.energy_mj for link in spent[1]]}
        return figures | {"airtime": airtime, "energy": energy}


class Series:
    """The mean queue and the throughput over time, in bins that double as the run grows."""

    def __init__(self, links: int) -> None:
        self._links = links
        self._full: tuple[int, list[tuple[int, int]]] = _FIRST_BIN_SLOTS, []
        """The slots in a bin, and each bin's sums. This is replaced, as another thread reads it."""
        self._queued = self._delivered = 0

    def add(self, record: SlotRecord) -> None:
        self._queued += sum(record.queues)
        self._delivered += len(record.delays)
        slots, bins = self._full
        if (record.slot + 1) % slots:
            return
        bins = [*bins, (self._queued, self._delivered)]
        self._queued = self._delivered = 0
        if len(bins) == _MOST_BINS:
            pairs = zip(bins[::2], bins[1::2], strict=True)
            slots, bins = 2 * slots, [(a[0] + b[0], a[1] + b[1]) for a, b in pairs]
        self._full = slots, bins

    def figures(self) -> dict[str, list[float]]:
        slots, bins = self._full
        return {
            "slot": [slots * (place + 1) for place in range(len(bins))],
            "queue": [round(queued / (slots * self._links), 3) for queued, _ in bins],
            "throughput": [round(sent / (slots * self._links), 4) for _, sent in bins],
        }
