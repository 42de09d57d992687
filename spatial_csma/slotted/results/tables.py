"""The two long tables of a run of links: the trace, and what policies gave to `radio.note`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.record import SlotRecord
from spatial_csma.results.parquet_series import read_parts, series_files
from spatial_csma.slotted.results.blocks import Block

TRACE, NOTES = "trace", "notes"
_PLAIN_COLUMNS = ("sent", "acked", "updated", "arrivals", "dropped", "queue", "duplicate")
_STATES = pa.array([state.name.lower() for state in State])

TRACE_COLUMNS = {
    "slot link": "The slot's number, from 0, and the link's id.",
    "sent acked delivered": (
        "Whether the link sent a packet or a dummy frame, got an ACK, and so delivered a packet."
    ),
    "delay": "The slots since that packet arrived, at least 1, or null if none was delivered.",
    "updated": "True if the policy decided anew.",
    "arrivals dropped discarded": "The packets offered, lost, and lost by the policy's choice.",
    "queue": "The packets waiting at the end of the slot.",
    "duplicate": "True if the receiver already had the packet, after a lost ACK.",
    "state": "`up`, `late`, `frozen`, `crashed`, `away` or `lost`.",
    "signal_dbm interference_dbm": (
        "With `record_signal`: faded powers at a sender's receiver, with jammers but not noise. "
        "Without `[radio]`, they end in `_db`."
    ),
}
NOTE_COLUMNS = {
    "slot link name value": "The last figure of each name that a link noted in a slot.",
}
NOTES_SCHEMA = pa.schema(
    [("slot", pa.int64()), ("link", pa.string()), ("name", pa.string()), ("value", pa.float64())]
)
_MOST_MEANS = 100

NoteRow = tuple[int, int, str, float]
"""The slot, the link, the name and the value."""


def trace_rows(block: Block, ids: pa.Array, level_unit: str) -> pa.Table:
    slots = np.arange(block.first_slot, block.first_slot + block.slots, dtype=np.int64)
    numbers = np.tile(np.arange(len(ids), dtype=np.int32), block.slots)
    delivered = block.delivered.ravel()
    discarded = np.zeros_like(block.queue) if block.discarded is None else block.discarded
    columns = {
        "slot": slots.repeat(len(ids)),
        "link": pa.DictionaryArray.from_arrays(numbers, ids),
        **{name: getattr(block, name).ravel() for name in _PLAIN_COLUMNS},
        "delivered": delivered,
        "delay": pa.array(block.delay.ravel(), mask=~delivered),
        "state": pa.DictionaryArray.from_arrays(block.state.ravel(), _STATES),
        "discarded": discarded.ravel(),
    }
    level_columns = f"signal_{level_unit}", f"interference_{level_unit}"
    if block.levels is not None:
        for name, levels in zip(level_columns, block.levels.reshape(-1, 2).T, strict=True):
            columns[name] = pa.array(levels, mask=np.isnan(levels))
    table, nullable = pa.table(columns), ("delay", *level_columns)
    schema = pa.schema(field.with_nullable(field.name in nullable) for field in table.schema)
    return pa.Table.from_arrays(table.columns, schema=schema)


def count_slots(run_folder: Path, links: int) -> int:
    files = series_files(run_folder / TRACE)
    return sum(int(pq.read_metadata(path).num_rows) for path in files) // links


def read_blocks(run_folder: Path, links: int, until: int | None = None) -> Iterator[Block]:
    columns = ["slot", "delay", "state", *_PLAIN_COLUMNS, "discarded"]
    for table in read_parts(run_folder / TRACE, columns):
        plain = table.column_names[3:]  # a stored trace may lack `discarded`
        first_slot = table["slot"][0].as_py()
        if until is not None:
            if first_slot >= until:
                return
            table = table[: (until - first_slot) * links]
        states = pc.index_in(table["state"].cast(pa.string()), _STATES).to_numpy()
        yield Block(
            state=states.astype(np.int8).reshape(-1, links),
            first_slot=first_slot,
            delay=table["delay"].fill_null(0).to_numpy().reshape(-1, links),
            **{name: table[name].to_numpy().reshape(-1, links) for name in plain},
        )


def note_rows(record: SlotRecord) -> list[NoteRow]:
    return [
        (record.slot, link, name, value)
        for link, notes in sorted(record.notes.items())
        for name, value in notes.items()
    ]


def notes_table(rows: Sequence[NoteRow], ids: tuple[str, ...]) -> pa.Table:
    slots, links, names, values = map(list, zip(*rows, strict=True))
    return pa.table([slots, [ids[link] for link in links], names, values], schema=NOTES_SCHEMA)


class NoteMeans:
    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()

    def add(self, rows: Sequence[NoteRow]) -> None:
        for _, _, name, value in rows:
            if math.isfinite(value) and (name in self._sums or len(self._sums) < _MOST_MEANS):
                self._sums[name] += value
                self._counts[name] += 1

    def means(self) -> dict[str, float | None]:
        means = {name: total / self._counts[name] for name, total in sorted(self._sums.items())}
        return {name: mean if math.isfinite(mean) else None for name, mean in means.items()}
