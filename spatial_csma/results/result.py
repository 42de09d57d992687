"""A stored run, as the Python API shows it."""

import json
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from air_interface.errors import InputError
from spatial_csma.airs import air_of
from spatial_csma.results.files import replacing
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE

FORMAT_VERSION = 1
SUMMARY_FILE = "summary.json"
BASELINE_FOLDER = "baseline"
REPORT_FILE = "report.html"


@dataclass(frozen=True, repr=False)
class Result:
    path: Path
    summary: dict[str, Any]

    @cached_property
    def scenario(self) -> Scenario:
        """The resolved scenario, ready to run again."""
        return replace(load_scenario(self.path / SCENARIO_FILE), name=self.summary["scenario"])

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


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a run's folder, even while the run goes on or after it was killed."""
    folder = Path(path).absolute()
    file = Path(path) / SUMMARY_FILE
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(f"{file} needs a newer spatial-csma")
        if summary["status"] == "running":
            air_of(summary).bring_up_to_date(folder, summary)
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} holds no result ({file}: {error.strerror}); name the folder of a single run"
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not a run's folder: {error!r}") from None
    return Result(folder, summary)
