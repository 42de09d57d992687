"""Consecutive slots as arrays: the form in which a trace is tallied, checked and stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.geometry import Indices
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.site.neighbours import Neighbourhood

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
    """Where control frames may have been lost. Only the checks read it, and it is not stored."""
    levels: NDArray[np.float32] | None = None
    """Under `record_signal`: the signal and the interference in dB, or NaN if nothing was sent."""
    near: Sequence[Neighbourhood] | None = None
    """The neighbours that agents knew of in each slot. The checks need it if the site changes."""
    discarded: Counts | None = None
    """The part of `dropped` that a policy dropped. None if there were none."""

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


class _Column:
    """One column of a block, kept as its cells that are not zero."""

    def __init__(self) -> None:
        self.links: list[int] = []
        self.values: list[Any] = []
        self.ends: list[int] = []
        """For each slot, the length of `links` after it."""

    def cells(self) -> tuple[Indices, Indices]:
        lengths: Indices = np.diff([0, *self.ends]).astype(np.intp)
        return np.arange(len(lengths)).repeat(lengths), np.array(self.links, np.intp)


class BlockBuilder:
    """Takes each slot's record apart as it comes.

    Records that waited for their block would leave the processor's cache, which costs a run in one
    process a tenth of its speed.
    """

    def __init__(self) -> None:
        self.slots = self._first_slot = 0
        self._queues: list[int] = []
        self._sent, self._acked, self._updated = _Column(), _Column(), _Column()
        self._arrivals, self._delays = _Column(), _Column()
        self._unusual: list[SlotRecord] = []
        """The records that hold more than the columns above."""
        self._near: list[Neighbourhood] = []

    def add(self, record: SlotRecord) -> None:
        if not self.slots:
            self._first_slot = record.slot
        self.slots += 1
        self._queues += record.queues
        for column, links in (
            (self._sent, record.sent),
            (self._acked, record.acked),
            (self._updated, record.updated),
            (self._arrivals, record.arrivals),
            (self._delays, record.delays),
        ):
            column.links += links
            column.ends.append(len(column.links))
        self._arrivals.values += record.arrivals.values()
        self._delays.values += record.delays.values()
        if record.near:
            self._near.append(record.near)
        has_more = record.dropped or record.duplicates or record.absent or record.unreliable
        if has_more or record.levels is not None:
            self._unusual.append(record)

    def block(self) -> Block:
        queue = np.array(self._queues, np.int32).reshape(self.slots, -1)
        sent, acked, updated, duplicate, unreliable = np.zeros((5, *queue.shape), bool)
        arrivals, delay, dropped, discarded, state = np.zeros((5, *queue.shape), np.int32)
        for flags, column in ((sent, self._sent), (acked, self._acked), (updated, self._updated)):
            flags[column.cells()] = True
        for counts, column in ((arrivals, self._arrivals), (delay, self._delays)):
            counts[column.cells()] = column.values
        levels = np.full((*queue.shape, 2), np.nan, np.float32)
        for record in self._unusual:
            row = record.slot - self._first_slot
            for flags, links in ((duplicate, record.duplicates), (unreliable, record.unreliable)):
                for link in links:
                    flags[row, link] = True
            for array, by_link in (
                (dropped, record.dropped),
                (discarded, record.discarded),
                (state, record.absent),
                (levels, record.levels or {}),
            ):
                for link, value in by_link.items():
                    array[row, link] = value
        return Block(
            first_slot=self._first_slot,
            sent=sent,
            acked=acked,
            updated=updated,
            arrivals=arrivals,
            dropped=dropped,
            queue=queue,
            delay=delay,
            duplicate=duplicate,
            state=state.astype(np.int8),
            unreliable=unreliable,
            levels=levels if self._unusual and self._unusual[0].levels is not None else None,
            discarded=discarded if discarded.any() else None,
            near=self._near or None,
        )


def block_of(records: Iterable[SlotRecord]) -> Block:
    builder = BlockBuilder()
    for record in records:
        builder.add(record)
    return builder.block()
