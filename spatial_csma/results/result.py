"""A stored run, as the Python API shows it."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from air_interface.errors import InputError
from spatial_csma.airs import air_of
from spatial_csma.results.files import replacing
from spatial_csma.results.resolved import Resolved, read_resolved
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE

SUMMARY_FILE = "summary.json"
BASELINE_FOLDER = "baseline"
REPORT_FILE = "report.html"


@dataclass(frozen=True, repr=False)
class Result:
    path: Path
    summary: dict[str, Any]

    @cached_property
    def scenario(self) -> Scenario:
        """Loaded anew from the stored files, ready to run again."""
        return replace(load_scenario(self.path / SCENARIO_FILE), name=self.summary["scenario"])

    @cached_property
    def resolved(self) -> Resolved:
        return read_resolved(self.path)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        members = self.summary[f"per_{air_of(self.summary).name.removesuffix('s')}"]
        return tuple(member["id"] for member in members)

    def trace(self) -> pa.Table:
        """The whole trace in memory. Call `.to_pandas()` on it, or give it to polars."""
        return self._table("trace")

    def notes(self) -> pa.Table:
        """What policies gave to `radio.note`: `slot`, `link`, `name` and `value`."""
        return self._table("notes")

    def packets(self) -> pa.Table:
        """Of a run of nodes: each packet's origin, hops, delay and fate."""
        return self._table("packets")

    def frames(self) -> pa.Table:
        """Of a run of nodes: each frame's time, channel and bytes, and its fate."""
        return self._table("frames")

    def _table(self, name: str) -> pa.Table:
        air = air_of(self.summary)
        if (table := air.table(self, name)) is None:
            raise InputError(f"{self.path} is a run of {air.name}, which has no {name}")
        return table

    def __repr__(self) -> str:
        summary = self.summary
        length = air_of(summary).length_of(summary)
        return f"<Result {str(self.path)!r}: {length}, {summary['status']}>"


def write_summary(run_folder: Path, summary: dict[str, Any]) -> None:
    indent = None if summary["status"] == "running" else 1  # indenting is several times slower
    with replacing(run_folder / SUMMARY_FILE) as scratch:
        scratch.write_text(json.dumps(summary, indent=indent) + "\n", encoding="utf-8")
