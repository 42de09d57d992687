"""Learn from receipts which of a few repeating slots work, and keep to the best of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

from node_agent.nodes.macs.slots import SLOTS, InSlots

_OF_A_TRY, _OF_A_REST = 0.02, 0.002
_UNTRIED, _FLAWLESS = 0.6, 0.9
_LEAST_OF_THE_BEST = 0.35
_ALWAYS_USED, _USED_BY_A_LONG_QUEUE, _LONG_QUEUE = 0.25, 0.3, 16
_AIM, _POWER_STEP_DB = 0.85, 0.05
_QUIET_SLOTS = 12


class Learning(InSlots):
    defaults: ClassVar[Mapping[str, Any]] = {**InSlots.defaults, "slots": 8, "power_range_db": 6.0}

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        if not (1 <= settings["slots"] <= SLOTS and 0 <= settings["power_range_db"] <= 40):
            return f"learning needs slots from 1 to {SLOTS}, and power_range_db from 0 to 40"
        return super().problem_with(settings)

    def setup(self) -> None:
        super().setup()
        self.success = [_UNTRIED + self.node.random() / 100 for _ in range(self.settings["slots"])]
        self._last_slot = 0
        self._lowered_db = 0.0

    def next_turn(self, slot: int) -> int | None:
        if not self.choose_packet():
            return None
        success, count = self.success, len(self.success)
        ranked = sorted(success, reverse=True)
        pressure = min(len(self.node.packets) / _LONG_QUEUE, 1)
        used = int(count * (_ALWAYS_USED + _USED_BY_A_LONG_QUEUE * pressure))
        if slot - self._last_slot > _QUIET_SLOTS:  # so rare a sender upsets nobody
            used = count
        least = max(ranked[min(used, count - 1)], _LEAST_OF_THE_BEST * ranked[0])
        least = min(least, _FLAWLESS)
        return next(one for one in range(slot, slot + count) if success[one % count] >= least)

    async def use(self, slot: int) -> None:
        """It counts as a failure until a receipt says otherwise."""
        success, place = self.success, slot % len(self.success)
        self._lowered_db = min(max(self._lowered_db, 0), self.settings["power_range_db"])
        if await self.send_packet(slot, max(self.node.radio.tx_power_dbm - self._lowered_db, -100)):
            # What was learnt of the other slots fades, so that they get another try.
            rounds = min(abs(slot - self._last_slot) / len(success), 10)
            for other, chance in enumerate(success):
                success[other] += _OF_A_REST * rounds * (_UNTRIED - chance) * (other != place)
            success[place] *= 1 - _OF_A_TRY
            self._last_slot = slot
            self._lowered_db -= _POWER_STEP_DB * _AIM / (1 - _AIM)

    def on_arrival(self, slot: int) -> None:
        self.success[slot % len(self.success)] += _OF_A_TRY
        self._lowered_db += _POWER_STEP_DB / (1 - _AIM)
