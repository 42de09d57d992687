"""What the control slots cost, in frames on the air and in messages."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from channel_emulator.slotted.record import SlotRecord


@dataclass
class ControlCounts:
    broadcasts: Counter[str] = field(default_factory=Counter)
    questions: Counter[str] = field(default_factory=Counter)
    replies: int = 0
    exchanges: int = 0
    mini_slots: NDArray[np.int64] | int = 0
    """Where airtime is known: by link, a row of those spent listening, and one of sending."""

    def add(self, more: "ControlCounts") -> None:
        self.broadcasts += more.broadcasts
        self.questions += more.questions
        self.replies += more.replies
        self.exchanges += more.exchanges
        self.mini_slots = self.mini_slots + more.mini_slots


class ControlMeter:
    """Counts slot by slot."""

    def __init__(self) -> None:
        self._counts = ControlCounts()
        self._broadcasts: list[str] = []
        self._questions: list[str] = []
        self._spent: list[list[int]] = []

    def add(self, record: SlotRecord) -> None:
        counts = self._counts
        counts.exchanges += record.exchanges
        for frame in record.frames:
            if frame.role == "broadcast":
                self._broadcasts.append(frame.kind)
            elif frame.role == "reply":
                counts.replies += 1
            else:
                self._questions.append(frame.kind)
        if record.listened is not None:
            self._add_airtime(record, record.listened)

    def counts(self) -> ControlCounts:
        return replace(
            self._counts,
            broadcasts=Counter(self._broadcasts),
            questions=Counter(self._questions),
            mini_slots=np.array(self._spent, np.int64) if self._spent else 0,
        )

    def _add_airtime(self, record: SlotRecord, listened: dict[int, int]) -> None:
        self._spent = self._spent or [[0] * len(record.queues) for _ in range(2)]
        for link, mini_slots in listened.items():
            self._spent[0][link] += mini_slots
        broadcasts = [frame for frame in record.frames if frame.role == "broadcast"]
        for link, _ in {(frame.sender, frame.mini_slot) for frame in broadcasts}:
            self._spent[1][link] += 1
