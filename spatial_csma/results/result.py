"""A stored run, as the Python API shows it."""

import json
import os
import tomllib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from air_interface.errors import InputError
from spatial_csma.results.files import replacing
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.scenario.saving import SCENARIO_FILE
from spatial_csma.slotted.store.notes import read_notes
from spatial_csma.slotted.store.trace import trace_files
from spatial_csma.slotted.summary.tally import Tally
from spatial_csma.slotted.summary.units import add_units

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
        return pa.concat_tables(pq.ParquetFile(path).read() for path in trace_files(self.path))

    def notes(self) -> pa.Table:
        """What policies gave to `radio.note`: `slot`, `link`, `name` and `value`."""
        if "notes" not in self.summary:
            raise InputError(f"{self.path} has no notes; run it with record_notes = true")
        return read_notes(self.path)

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {str(self.path)!r}: {summary['slots']} slots, {summary['status']}>"


def write_summary(run_folder: Path, summary: dict[str, Any]) -> None:
    with replacing(run_folder / SUMMARY_FILE) as scratch:
        scratch.write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")


def _warm_up_of(folder: Path) -> int | None:
    """A summary that was saved within the warm-up does not have it."""
    warm_up: int | None = tomllib.loads((folder / SCENARIO_FILE).read_text("utf-8-sig")).get(
        "warm_up"
    )
    return warm_up


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a run's folder, even while the run goes on or after it was killed."""
    folder = Path(path).absolute()
    file = Path(path) / SUMMARY_FILE
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(f"{file} needs a newer spatial-csma")
        if summary["status"] == "running":  # the trace may be ahead of the summary
            saved = summary["per_link"]
            ids = tuple(link["id"] for link in saved)
            summary |= Tally.from_trace(folder, ids, _warm_up_of(folder)).figures()
            # The trace holds no control frames, so energy stays as it was last saved.
            summary["per_link"] = [
                old | new for old, new in zip(saved, summary["per_link"], strict=True)
            ]
            add_units(summary)
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} holds no result ({file}: {error.strerror}); name the folder of a single run"
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not a run's folder: {error!r}") from None
    return Result(folder, summary)
