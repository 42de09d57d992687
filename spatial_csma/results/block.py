"""Consecutive slots as arrays: the form in which a trace is tallied, checked and stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.record import SlotRecord
from channel_emulator.site.neighbours import Neighbourhood

Flags = NDArray[np.bool_]
Counts = NDArray[np.int32]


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
    """For the checks alone, and not stored."""
    levels: NDArray[np.float32] | None = None
    """On request: the signal, then the interference, in decibels. NaN where nothing was sent."""
    near: Sequence[Neighbourhood] | None = None
    """For the checks on a site that changes: the neighbours that agents knew of in each slot."""
    discarded: Counts | None = None
    """Those of `dropped` that a policy dropped. None if there were none."""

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

    @classmethod
    def from_records(cls, records: Sequence[SlotRecord]) -> "Block":
        queue = np.array([record.queues for record in records], np.int32)

        def cells(rows: list[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
            slots = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
            return slots, np.fromiter(chain.from_iterable(rows), np.intp)

        def flags(rows: Iterable[Iterable[int]]) -> Flags:
            array = np.zeros(queue.shape, bool)
            array[cells(list(rows))] = True
            return array

        def counts(mappings: Iterable[Mapping[int, int]]) -> Counts:
            rows = list(mappings)
            array = np.zeros(queue.shape, np.int32)
            array[cells(rows)] = [count for row in rows for count in row.values()]
            return array

        levels, discarded = None, [record.discarded for record in records]
        if records[0].levels is not None:
            heard = [record.levels or {} for record in records]
            levels = np.full((*queue.shape, 2), np.nan, np.float32)
            levels[cells(heard)] = np.reshape(
                [pair for row in heard for pair in row.values()], (-1, 2)
            )

        return cls(
            first_slot=records[0].slot,
            sent=flags(record.sent for record in records),
            acked=flags(record.acked for record in records),
            updated=flags(record.updated for record in records),
            arrivals=counts(record.arrivals for record in records),
            dropped=counts(record.dropped for record in records),
            queue=queue,
            delay=counts(record.delays for record in records),
            duplicate=flags(record.duplicates for record in records),
            state=counts(record.absent for record in records).astype(np.int8),
            unreliable=flags(record.unreliable for record in records),
            levels=levels,
            discarded=counts(discarded) if any(discarded) else None,
            near=[record.near for record in records if record.near] or None,
        )
