"""What the control slots cost, in frames on the air and in messages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from channel_emulator.record import SlotRecord


@dataclass
class ControlCounts:
    broadcasts: Counter[str] = field(default_factory=Counter)
    questions: Counter[str] = field(default_factory=Counter)
    replies: int = 0
    exchanges: int = 0

    @classmethod
    def from_records(cls, records: Sequence[SlotRecord]) -> "ControlCounts":
        counts = cls(exchanges=sum(record.exchanges for record in records))
        sent = Counter((frame.role, frame.kind) for record in records for frame in record.frames)
        for (role, kind), frames in sent.items():
            if role == "reply":
                counts.replies += frames
            else:
                (counts.questions if role == "question" else counts.broadcasts)[kind] = frames
        return counts

    def add(self, more: "ControlCounts") -> None:
        self.broadcasts += more.broadcasts
        self.questions += more.questions
        self.replies += more.replies
        self.exchanges += more.exchanges
