"""What the control slots cost, in frames on the air and in messages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from channel_emulator.airtime import BYTES_PER_VALUE
from channel_emulator.record import SlotRecord


@dataclass
class ControlCounts:
    broadcasts: Counter[str] = field(default_factory=Counter)
    questions: Counter[str] = field(default_factory=Counter)
    replies: int = 0
    exchanges: int = 0
    mini_slots: NDArray[np.int64] | int = 0
    """Where airtime is known: by link, a row of those spent listening, and one of sending."""
    largest: dict[str, int] = field(default_factory=dict)
    """Where airtime is known: by kind, the bytes of the largest broadcast payload."""

    @classmethod
    def from_records(cls, records: Sequence[SlotRecord]) -> "ControlCounts":
        counts = cls(exchanges=sum(record.exchanges for record in records))
        sent = Counter((frame.role, frame.kind) for record in records for frame in record.frames)
        for (role, kind), frames in sent.items():
            if role == "reply":
                counts.replies += frames
            else:
                (counts.questions if role == "question" else counts.broadcasts)[kind] = frames
        if records[0].listened is not None:
            counts._meter(records)
        return counts

    def _meter(self, records: Sequence[SlotRecord]) -> None:
        listened, sent = ([0] * len(records[0].queues) for _ in range(2))
        for record in records:
            for link, mini_slots in (record.listened or {}).items():
                listened[link] += mini_slots
            broadcasts = [frame for frame in record.frames if frame.role == "broadcast"]
            for link, _ in {(frame.sender, frame.mini_slot) for frame in broadcasts}:
                sent[link] += 1
            for frame in broadcasts:
                self._saw(frame.kind, BYTES_PER_VALUE * len(frame.values) + len(frame.data))
        self.mini_slots = np.array([listened, sent], np.int64)

    def _saw(self, kind: str, payload_bytes: int) -> None:
        self.largest[kind] = max(payload_bytes, self.largest.get(kind, 0))

    def add(self, more: "ControlCounts") -> None:
        self.broadcasts += more.broadcasts
        self.questions += more.questions
        self.replies += more.replies
        self.exchanges += more.exchanges
        self.mini_slots = self.mini_slots + more.mini_slots
        for kind, payload_bytes in more.largest.items():
            self._saw(kind, payload_bytes)
