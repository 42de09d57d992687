"""Reading a run of nodes back from its folder."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spatial_csma.nodes.results.impact import IMPACT_COLUMNS, Disturbance, Impact
from spatial_csma.nodes.results.tables import PACKETS
from spatial_csma.nodes.results.wording import PHASES
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.results.parquet_series import series_files
from spatial_csma.results.result import Result

SERIAL_LOG = "serial.log"


def stored_packets(folder: Path | None, columns: list[str]) -> Iterator[pa.Table]:
    """File by file, so that a long run is never in memory."""
    for path in series_files(folder / PACKETS) if folder else ():
        yield pq.ParquetFile(path).read(columns)


def console_lines(folder: Path) -> Iterator[tuple[str, str, str]]:
    """The time, the node and the text of each."""
    if (path := folder / SERIAL_LOG).exists():
        with path.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if len(parts := line.removesuffix("\n").split("\t", 2)) == 3:
                    yield parts[0], parts[1], parts[2]


def compare_with_baseline(result: Result, baseline: Result) -> None:
    assert isinstance(result.scenario, NodeScenario)
    summary, healthy, impact = result.summary, baseline.summary, Impact(result.scenario.world)
    disturbances = list(map(Disturbance.from_summary, summary["faults"]))
    impact.follow(disturbances, lambda: stored_packets(baseline.path, IMPACT_COLUMNS))
    for fault, figures in zip(summary["faults"], impact.figures(), strict=True):
        fault["baseline"] = {phase: figures[phase] for phase in PHASES}
    keys = ("digest", "generated", "delivered", "delivery_ratio", "delay_ms", "mj_per_packet")
    summary["baseline"] = {key: healthy[key] for key in keys}
