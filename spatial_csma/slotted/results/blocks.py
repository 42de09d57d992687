"""Consecutive slots as arrays: the form in which a trace is tallied, checked and stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.site.neighbours import Neighbourhood

Flags = NDArray[np.bool_]
Counts = NDArray[np.int32]

# A block's columns, each with the attribute of a `SlotRecord` that fills it.
_FLAGS = {name: name for name in ("sent", "acked", "updated", "unreliable")}
_FLAGS |= {"duplicate": "duplicates"}
_VALUES = {name: name for name in ("arrivals", "dropped", "discarded")}
_VALUES |= {"delay": "delays", "state": "absent"}
_TYPES = dict.fromkeys(_FLAGS, "bool") | dict.fromkeys(_VALUES, "int32")
_TYPES |= {"state": "int8"}


@dataclass(frozen=True)
class Block:
    """Each array has a row for each slot and a column for each link."""

    first_slot: int
    sent: Flags
    acked: Flags
    updated: Flags
    arrivals: Counts
    dropped: Counts
    queue: Counts
    delay: Counts
    """The delivered packet's delay, which is at least 1, or 0 if none was delivered."""
    duplicate: Flags
    state: NDArray[np.int8]
    unreliable: Flags | None = None
    """Where control frames may have been lost. Only the checks read it, and it is not stored."""
    levels: NDArray[np.float32] | None = None
    """Under `record_signal`: the signal and the interference in dB, or NaN if nothing was sent."""
    near: Sequence[Neighbourhood] | None = None
    """The neighbours that agents knew of in each slot. The checks need it if the site changes."""
    discarded: Counts | None = None
    """The part of `dropped` that a policy dropped. The kernel leaves it out if that is none."""

    @property
    def slots(self) -> int:
        return len(self.queue)

    @property
    def delivered(self) -> Flags:
        return self.delay > 0

    def since(self, slot: int) -> "Block":
        """Its rows from that slot on, which is then slot 0."""
        rows = slice(max(slot - self.first_slot, 0), None)
        arrays: dict[str, Any] = {
            name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)
        }
        return replace(self, first_slot=max(self.first_slot - slot, 0), near=None, **arrays)


class BlockBuilder:
    """Copies each slot's record into arrays as it comes, for up to so many slots.

    Records that waited for their block would leave the processor's cache, which costs a run in one
    process a tenth of its speed.
    """

    def __init__(self, first_slot: int, most_slots: int, links: int) -> None:
        self.slots, self._first_slot = 0, first_slot
        self._arrays = {name: np.zeros((most_slots, links), kind) for name, kind in _TYPES.items()}
        # A memoryview sets single cells several times faster than its array does.
        self._flags, self._values = (
            [(attribute, self._arrays[name].data) for name, attribute in columns.items()]
            for columns in (_FLAGS, _VALUES)
        )
        self._queues: list[int] = []
        self._near: list[Neighbourhood] = []

    def add(self, record: SlotRecord) -> None:
        row, arrays = self.slots, self._arrays
        self.slots += 1
        self._queues += record.queues
        for attribute, cells in self._flags:
            for link in getattr(record, attribute):
                cells[row, link] = True
        for attribute, cells in self._values:
            if values := getattr(record, attribute):
                for link, value in values.items():
                    cells[row, link] = value
        if record.levels is not None:
            if not row:
                arrays["levels"] = np.full((*arrays["sent"].shape, 2), np.nan, np.float32)
            for link, levels in record.levels.items():
                arrays["levels"][row, link] = levels
        if record.near:
            self._near.append(record.near)

    def block(self) -> Block:
        arrays: dict[str, Any] = {name: each[: self.slots] for name, each in self._arrays.items()}
        queue = np.array(self._queues, np.int32).reshape(self.slots, -1)
        return Block(self._first_slot, queue=queue, near=self._near or None, **arrays)
