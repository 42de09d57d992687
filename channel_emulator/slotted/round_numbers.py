"""A count of rounds shows how busy other links are. Numbers that go by the clock show nothing."""

from collections.abc import Callable

from air_interface.slotted.control import MAX_MINI_SLOTS
from channel_emulator.lockstep.rounds import Rounds

# By the clock, a slot has this many numbers: enough for mini-slots that are skewed either way.
_SEQS_PER_SLOT = 4 * MAX_MINI_SLOTS
WELCOMES, SLOT_START = -2 * MAX_MINI_SLOTS, 1 - 2 * MAX_MINI_SLOTS


class SlotRounds(Rounds):
    def __init__(self, culprit: Callable[[int], str], by_clock: bool) -> None:
        super().__init__(culprit)
        self.culprit = culprit
        self._by_clock = by_clock

    def next_seq(self, mini_slot: int) -> int:
        self.seq += 1
        if self._by_clock and self.step is not None:
            self.seq = max(self.seq, (self.step + 1) * _SEQS_PER_SLOT + mini_slot)
        return self.seq
