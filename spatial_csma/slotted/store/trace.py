"""The trace: a folder of Parquet files with one row for each slot and link."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from channel_emulator.lockstep.presence import State
from spatial_csma.results.parquet_series import SeriesWriter, series_files
from spatial_csma.slotted.store.block import Block

TRACE_FOLDER = "trace"
_PLAIN_COLUMNS = ("sent", "acked", "updated", "arrivals", "dropped", "queue", "duplicate")
_STATES = pa.array([state.name.lower() for state in State])

TRACE_COLUMNS = {
    "slot link": "The slot's number, from 0, and the link's id.",
    "sent acked delivered": (
        "It sent a packet or a dummy frame; got an ACK; and that was for a packet."
    ),
    "delay": "That packet's slots since arrival, at least 1. Otherwise null.",
    "updated": "The policy decided anew.",
    "arrivals dropped discarded": "Packets offered, lost, and of those dropped by the policy.",
    "queue": "Packets waiting at the end of the slot.",
    "duplicate": "The receiver already had the packet, after a lost ACK.",
    "state": "`up`, `late`, `frozen`, `crashed`, `away` or `lost`.",
    "signal_dbm interference_dbm": (
        "With `record_signal`: faded powers at a sender's receiver, with jammers but not noise. "
        "Without `[radio]`, they end in `_db`."
    ),
}


class TraceWriter:
    def __init__(self, run_folder: Path, ids: tuple[str, ...], level_unit: str) -> None:
        self._level_columns = f"signal_{level_unit}", f"interference_{level_unit}"
        self._parts = SeriesWriter(run_folder / TRACE_FOLDER)
        self._ids = pa.array(ids, pa.string())

    def add(self, block: Block) -> None:
        self._parts.add(self._table(block))

    def flush(self) -> None:
        self._parts.flush()

    def _table(self, block: Block) -> pa.Table:
        links = len(self._ids)
        slots = np.arange(block.first_slot, block.first_slot + block.slots, dtype=np.int64)
        numbers = np.tile(np.arange(links, dtype=np.int32), block.slots)
        delivered = block.delivered.ravel()
        columns = {
            "slot": slots.repeat(links),
            "link": pa.DictionaryArray.from_arrays(numbers, self._ids),
            **{name: getattr(block, name).ravel() for name in _PLAIN_COLUMNS},
            "delivered": delivered,
            "delay": pa.array(block.delay.ravel(), mask=~delivered),
            "state": pa.DictionaryArray.from_arrays(block.state.ravel(), _STATES),
            "discarded": np.zeros(len(numbers), np.int32)
            if block.discarded is None
            else block.discarded.ravel(),
        }
        if block.levels is not None:
            for name, levels in zip(
                self._level_columns, block.levels.reshape(-1, 2).T, strict=True
            ):
                columns[name] = pa.array(levels, mask=np.isnan(levels))
        table, nullable = pa.table(columns), ("delay", *self._level_columns)
        schema = pa.schema(field.with_nullable(field.name in nullable) for field in table.schema)
        return pa.Table.from_arrays(table.columns, schema=schema)


def trace_files(run_folder: Path) -> list[Path]:
    return series_files(run_folder / TRACE_FOLDER)


def count_slots(run_folder: Path, links: int) -> int:
    return sum(int(pq.read_metadata(path).num_rows) for path in trace_files(run_folder)) // links


def read_blocks(run_folder: Path, links: int, until: int | None = None) -> Iterator[Block]:
    for path in trace_files(run_folder):
        table = pq.ParquetFile(path).read(["slot", "delay", "state", *_PLAIN_COLUMNS, "discarded"])
        plain = table.column_names[3:]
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
