"""What policies give to `radio.note`, under `record_notes`."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from channel_emulator.record import SlotRecord
from spatial_csma.results.parts import PartWriter, part_files

NOTES_FOLDER = "notes"
_SCHEMA = pa.schema(
    [("slot", pa.int64()), ("link", pa.string()), ("name", pa.string()), ("value", pa.float64())]
)
_MOST_MEANS = 100


class Notes:
    def __init__(self, run_folder: Path | None, ids: tuple[str, ...], first_counted: int) -> None:
        self._parts = PartWriter(run_folder / NOTES_FOLDER) if run_folder else None
        self._ids = ids
        self._first_counted = first_counted
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()

    def add(self, records: Sequence[SlotRecord]) -> None:
        rows = []
        for record in records:
            if record.slot == self._first_counted:
                self._sums.clear()
                self._counts.clear()
            for link, notes in sorted(record.notes.items()):
                for name, value in notes.items():
                    rows.append((record.slot, self._ids[link], name, value))
                    if math.isfinite(value) and (
                        name in self._sums or len(self._sums) < _MOST_MEANS
                    ):
                        self._sums[name] += value
                        self._counts[name] += 1
        if self._parts and rows:
            self._parts.add(pa.table(list(map(list, zip(*rows, strict=True))), schema=_SCHEMA))

    def flush(self) -> None:
        if self._parts:
            self._parts.flush()

    def means(self) -> dict[str, float | None]:
        means = {name: total / self._counts[name] for name, total in sorted(self._sums.items())}
        return {name: mean if math.isfinite(mean) else None for name, mean in means.items()}


def read_notes(run_folder: Path) -> pa.Table:
    tables = [pq.ParquetFile(path).read() for path in part_files(run_folder / NOTES_FOLDER)]
    return pa.concat_tables(tables) if tables else _SCHEMA.empty_table()
