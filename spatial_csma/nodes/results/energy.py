"""How long each radio was on after the warm-up, and what that cost."""

from typing import Any

import numpy as np

from channel_emulator.nodes.core import NodeEmulator

ENERGY_KEYS = {
    "duty_cycle energy_mj": "The share of the time that the mean radio was on, and what it drew.",
    "mj_per_packet": "What all radios drew, for each delivered packet.",
}


class EnergyMeter:
    def __init__(self, emulator: NodeEmulator) -> None:
        self._emulator = emulator
        self._at_warm_up = np.zeros((2, len(emulator.world.ids)))

    def end_warm_up(self) -> None:
        self._at_warm_up = self._read()

    def add_to(self, summary: dict[str, Any]) -> None:
        world, radio = self._emulator.world, self._emulator.world.radio
        span_us = max(self._emulator.now - world.warm_up_us, 0)
        # A run that was stopped within a step has gone a little further than its tables.
        on_us, sending_us = np.clip(self._read() - self._at_warm_up, 0, span_us)
        sending_us = np.minimum(sending_us, on_us)
        energy_mj = (
            sending_us * radio.sending_mw + (on_us - sending_us) * radio.listening_mw
        ) / 1e6
        rows = zip(summary["per_node"], on_us.tolist(), energy_mj.tolist(), strict=True)
        for row, on, mj in [*rows, (summary, float(on_us.mean()), float(energy_mj.mean()))]:
            row |= {"duty_cycle": on / span_us if span_us else None, "energy_mj": mj}
        delivered = summary["delivered"]
        summary["mj_per_packet"] = float(energy_mj.sum()) / delivered if delivered else None

    def _read(self) -> np.ndarray[Any, Any]:
        now, radios = self._emulator.now, self._emulator.chips.radios
        return np.array([(radio.on_us(now), radio.sent_us(now)) for radio in radios], float).T
