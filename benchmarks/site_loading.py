"""How long a measured site takes to load, against the least that reading its file can take."""

import gzip
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import process_time

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.measures import Figures
from spatial_csma import load_scenario
from spatial_csma.site_files.stored import forget_parsed

ROWS = 300_000
_NODES = 100
_ROWS_AT_ONE_TIME = 10
_NEIGHBOURS = 10


def loading() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        few, small, large = (_k7(Path(folder), rows) for rows in (1000, ROWS, 10 * ROWS))
        _load(few)  # so that no figure includes an import
        _read(few)
        floor_s, small_s = _seconds(_read, small), _seconds(_load, small)
        large_floor_s, large_s = _seconds(_read, large), _seconds(_load, large)
    yield f"K7 of {ROWS:,} rows: processor seconds to load", small_s, ""
    yield "loading / gzip -d and pyarrow's CSV reader", small_s / floor_s, "at most 5"
    yield "loading ten times the rows / loading", large_s / small_s, "at most 10"
    yield "the same for gzip -d and pyarrow's CSV reader", large_floor_s / floor_s, ""


def _seconds(work: Callable[[Path], None], file: Path) -> float:
    """Of processor time, with threads and children: both sides use as many cores as they find."""
    start = _processor_s()
    work(file)
    return _processor_s() - start


def _processor_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process_time() + children.ru_utime + children.ru_stime


def _load(file: Path) -> None:
    forget_parsed()
    load_scenario({"channel": {"measurements": str(file)}})


def _read(file: Path) -> None:
    subprocess.run(["gzip", "-dkf", file], check=True)  # a pipe into Python would add to the floor
    csv.read_csv(file.with_suffix(""), csv.ReadOptions(skip_rows=1))


def _k7(folder: Path, rows: int) -> Path:
    """As on a testbed: one node sends on one channel, and some of its neighbours hear it."""
    random = np.random.default_rng(1)
    burst = np.arange(rows) // _ROWS_AT_ONE_TIME
    senders = burst % _NODES
    start = np.datetime64("2020-01-01T00:00:00")
    table = pa.table(
        {
            "datetime": np.char.add((start + burst).astype("U19"), ".0"),
            "src": senders,
            "dst": (senders + random.integers(1, _NEIGHBOURS + 1, rows)) % _NODES,
            "channel": 11 + burst // _NODES % 16,
            "mean_rssi": random.uniform(-92, -40, rows).round(2),
            "pdr": random.integers(1, 101, rows) / 100,
            "tx_count": np.full(rows, 100),
        }
    )
    file = folder / f"{rows}.k7.gz"
    with gzip.open(file, "wb", compresslevel=1) as packed:
        packed.write(f'{{"node_count": {_NODES}}}\n{",".join(table.column_names)}\n'.encode())
        csv.write_csv(table, packed, csv.WriteOptions(include_header=False, quoting_style="none"))
    return file
