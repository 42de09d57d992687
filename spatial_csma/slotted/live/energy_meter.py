"""The energy spent since the warm-up, worked out as the summary does it."""

from typing import Any

import numpy as np

from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.summary.control_counts import ControlCounts, ControlMeter
from spatial_csma.slotted.summary.energy import add_energy


class EnergyMeter:
    def __init__(self, world: LinkWorld) -> None:
        self._radio = world.radio
        self._so_far = 0, np.zeros((4, world.links), np.int64)
        """Slots; and by link, mini-slots of listening and of sending, data frames and packets."""

    def add(self, record: SlotRecord) -> None:
        if record.listened is None:
            return
        counts = self._so_far[1].copy()  # replaced, never changed, as another thread reads it
        meter = ControlMeter()
        meter.add(record)
        counts[:2] += meter.counts().mini_slots
        counts[2, record.sent] += 1
        counts[3, list(record.delays)] += 1
        self._so_far = self._so_far[0] + 1, counts

    def figures(self, slot_s: float) -> dict[str, Any] | None:
        """The summary's `energy`, and each link's `energy_mj`."""
        slots, counts = self._so_far
        if not slots:
            return None
        links = [{"sent": sent, "delivered": packets} for sent, packets in counts[2:].T.tolist()]
        summary: dict[str, Any] = {"slots": slots, "slot_ms": 1000 * slot_s, "per_link": links}
        add_energy(summary, self._radio, ControlCounts(mini_slots=counts[:2]))
        return {**summary["energy"], "by_link_mj": [link["energy"]["energy_mj"] for link in links]}
