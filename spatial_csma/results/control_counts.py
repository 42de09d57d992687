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
        return cls(
            Counter(send.kind for record in records for _, send in record.broadcasts),
            Counter(ask.kind for record in records for _, ask in record.questions),
            sum(record.replies for record in records),
            sum(record.exchanges for record in records),
        )

    def add(self, more: "ControlCounts") -> None:
        self.broadcasts += more.broadcasts
        self.questions += more.questions
        self.replies += more.replies
        self.exchanges += more.exchanges
