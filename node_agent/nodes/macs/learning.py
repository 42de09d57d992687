"""Learn the PDR of each slot of a repeating frame from ACKs, and send in the best slots."""

from collections.abc import Mapping
from typing import Any, ClassVar

from node_agent.nodes.macs.slots import SLOTS, InSlots

# These are levels of the estimated PDR, and the steps by which the estimate moves.
_UNTRIED, _CROWDED, _TARGET, _FLAWLESS = 0.6, 0.7, 0.85, 0.9
_STEP_PER_TRY, _STEP_PER_IDLE_ROUND = 0.02, 0.004
_MIN_SHARE_OF_BEST = 0.35
# A node always uses this share of the slots, and up to this much more as its queue grows.
_ALWAYS_USED, _USED_BY_A_LONG_QUEUE, _LONG_QUEUE = 0.25, 0.4, 16
_QUIET_SLOTS = 12
_POWER_STEP_DB = 0.05


class Learning(InSlots):
    defaults: ClassVar[Mapping[str, Any]] = {
        **InSlots.defaults,
        "slots": SLOTS,
        "power_range_db": 6.0,
    }

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        if not (1 <= settings["slots"] <= 1000 and 0 <= settings["power_range_db"] <= 40):
            return "learning needs slots from 1 to 1,000, and power_range_db from 0 to 40"
        return super().problem_with(settings)

    def setup(self) -> None:
        super().setup()
        self.success = [_UNTRIED + self.node.random() / 100 for _ in range(self.settings["slots"])]
        self._overall = _FLAWLESS
        self._last_slot = 0
        self._lowered_db = 0.0

    def next_turn(self, slot: int) -> int | None:
        if not self.choose_packet():
            return None
        success, count = self.success, len(self.success)
        share = _ALWAYS_USED + _USED_BY_A_LONG_QUEUE * min(len(self.node.packets) / _LONG_QUEUE, 1)
        share *= min(self._overall / _CROWDED, 1) ** 4  # in a crowd, each node keeps to one slot
        if slot - self._last_slot > _QUIET_SLOTS and self._overall > _TARGET:
            share = 1  # a node that sends this rarely may use any slot
        ranked = sorted(success, reverse=True)
        least = max(ranked[min(int(count * share), count - 1)], _MIN_SHARE_OF_BEST * ranked[0])
        least = min(least, _FLAWLESS)
        return next(one for one in range(slot, slot + count) if success[one % count] >= least)

    async def use(self, slot: int) -> None:
        """Send a packet. The try counts as a failure until a receipt reports its arrival."""
        self._lowered_db = min(max(self._lowered_db, 0), self.settings["power_range_db"])
        if await self.send_packet(slot, max(self.node.radio.tx_power_dbm - self._lowered_db, -100)):
            # What was learnt of the other slots fades, so that they get another try.
            place = slot % len(self.success)
            rounds = abs(slot - self._last_slot) / len(self.success)
            own, fading = self.success[place], _STEP_PER_IDLE_ROUND * min(rounds, 10)
            self.success = [chance + fading * (_UNTRIED - chance) for chance in self.success]
            self.success[place] = own * (1 - _STEP_PER_TRY)
            self._overall *= 1 - _STEP_PER_TRY
            self._lowered_db -= _POWER_STEP_DB * _TARGET / (1 - _TARGET)
            self._last_slot = slot

    def on_arrival(self, slot: int) -> None:
        self.success[slot % len(self.success)] += _STEP_PER_TRY
        self._overall += _STEP_PER_TRY
        self._lowered_db += _POWER_STEP_DB / (1 - _TARGET)
