"""What policies give to `radio.note`, under `record_notes`."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from channel_emulator.slotted.record import SlotRecord
from spatial_csma.results.parquet_series import SeriesWriter, series_files

NOTES_FOLDER = "notes"
_SCHEMA = pa.schema(
    [("slot", pa.int64()), ("link", pa.string()), ("name", pa.string()), ("value", pa.float64())]
)
_MOST_MEANS = 100

NoteRow = tuple[int, int, str, float]
"""The slot, the link, the name and the value."""

NOTE_COLUMNS = {
    "slot link name value": "The last figure of each name that a link noted in a slot.",
}


def rows_of(record: SlotRecord) -> list[NoteRow]:
    return [
        (record.slot, link, name, value)
        for link, notes in sorted(record.notes.items())
        for name, value in notes.items()
    ]


class Notes:
    def __init__(self, run_folder: Path | None, ids: tuple[str, ...], first_counted: int) -> None:
        self._parts = SeriesWriter(run_folder / NOTES_FOLDER) if run_folder else None
        self._ids = ids
        self._first_counted = first_counted
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()

    def add(self, first_slot: int, rows: Sequence[NoteRow]) -> None:
        """A block's rows. One begins where the warm-up ends."""
        if first_slot == self._first_counted:
            self._sums.clear()
            self._counts.clear()
        for _, _, name, value in rows:
            if math.isfinite(value) and (name in self._sums or len(self._sums) < _MOST_MEANS):
                self._sums[name] += value
                self._counts[name] += 1
        if self._parts and rows:
            slots, links, names, values = map(list, zip(*rows, strict=True))
            ids = [self._ids[link] for link in links]
            self._parts.add(pa.table([slots, ids, names, values], schema=_SCHEMA))

    def flush(self) -> None:
        if self._parts:
            self._parts.flush()

    def means(self) -> dict[str, float | None]:
        means = {name: total / self._counts[name] for name, total in sorted(self._sums.items())}
        return {name: mean if math.isfinite(mean) else None for name, mean in means.items()}


def read_notes(run_folder: Path) -> pa.Table:
    tables = [pq.ParquetFile(path).read() for path in series_files(run_folder / NOTES_FOLDER)]
    return pa.concat_tables(tables) if tables else _SCHEMA.empty_table()
