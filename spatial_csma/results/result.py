"""A stored run, as the Python API shows it."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import msgspec
import pyarrow as pa

from air_interface.errors import InputError
from spatial_csma.results.faults import Fault, Phases, phases_of
from spatial_csma.results.figures import Figure
from spatial_csma.results.files import replacing
from spatial_csma.results.parquet_series import read_parts, read_series
from spatial_csma.results.resolved import Resolved, read_resolved
from spatial_csma.results.summary import Summary
from spatial_csma.scenario.loading import load_for
from spatial_csma.scenario.model import Scenario, ScenarioAir
from spatial_csma.scenario.saving import SCENARIO_FILE

SUMMARY_FILE = "summary.json"
BASELINE_FOLDER = "baseline"
REPORT_FILE = "report.html"

_S = TypeVar("_S", bound=Summary)


@dataclass(frozen=True, repr=False)
class Result:
    path: Path
    summary: dict[str, Any]
    air: "ResultAir"
    derived: Mapping[str, pa.Table] = field(default_factory=dict)
    """Further rows of its tables, which were worked out as an older run was opened."""

    @cached_property
    def figures(self) -> Summary:
        """The summary with types, which our own code reads."""
        return self.air.results.summary_type.from_dict(self.summary)

    def figures_as(self, kind: type[_S]) -> _S:
        """`figures`, for the code of one air."""
        assert isinstance(self.figures, kind)
        return self.figures

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario, loaded anew from the stored files and ready to run again."""
        return replace(load_for(self.air, self.path / SCENARIO_FILE), name=self.figures.scenario)

    @cached_property
    def resolved(self) -> Resolved:
        return read_resolved(self.path)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(member.id for member in self.figures.members)

    def trace(self) -> pa.Table:
        """The whole trace in memory. Call `.to_pandas()` on it, or give it to polars."""
        return self._table("trace")

    def notes(self) -> pa.Table:
        """What policies gave to `radio.note`: `slot`, `link`, `name` and `value`."""
        notes = self._table("notes")
        if "notes" not in self.summary:
            raise InputError(f"{self.path} has no notes; run it with record_notes = true")
        return notes

    def packets(self) -> pa.Table:
        """Each packet's origin, hops, delay and fate, in a run of nodes."""
        return self._table("packets")

    def frames(self) -> pa.Table:
        """Each frame's time, channel, bytes and fate, in a run of nodes."""
        return self._table("frames")

    def _table(self, name: str) -> pa.Table:
        if name not in (schemas := self.air.results.schemas):
            raise InputError(f"{self.path} is a run of {self.air.name}, which has no {name}")
        stored = read_series(self.path / name, schemas[name])
        return pa.concat_tables([stored, self.derived[name]]) if name in self.derived else stored

    def parts(self, name: str, columns: list[str]) -> Iterator[pa.Table]:
        """These columns of a table, piece by piece."""
        yield from read_parts(self.path / name, columns)
        if name in self.derived:
            yield self.derived[name].select(columns)

    def __repr__(self) -> str:
        return f"<Result {str(self.path)!r}: {self.figures.description}, {self.figures.status}>"


class AirResults(ABC):
    """What differs between the airs in storing a run and reading it back."""

    summary_type: ClassVar[type[Summary]]
    schemas: ClassVar[Mapping[str, pa.Schema | None]]
    """The stored tables by name. Only a table that always has rows can do without a schema."""
    glossary: ClassVar[Mapping[str, type[msgspec.Struct] | Sequence[Figure] | Mapping[str, str]]]
    """What docs/reference.md explains under each title: fields, a sweep's columns, or names."""

    @abstractmethod
    def describe(self, scenario: Any, keys: dict[str, Any]) -> Resolved:
        """All that reports need of the scenario, which is stored with these keys."""

    def complete(self, resolved: Resolved, scenario: Any, result: Result) -> None:  # noqa: B027
        """Add what takes both the site and the run that has ended."""

    def with_later_figures(self, result: Result) -> Result:
        """Add what its release did not work out, if the stored tables tell it."""
        return result

    def bring_up_to_date(self, result: Result) -> Summary:
        """The summary of a run that is going on or was killed, whose tables may be ahead of it."""
        return result.figures

    @abstractmethod
    def keys_to_repeat(self, result: Result) -> Mapping[str, Any]:
        """The overrides with which a stored scenario runs just as far."""

    @abstractmethod
    def print_summary(self, summary: Any) -> None: ...

    @abstractmethod
    def measure_faults(self, result: Result, folder: Path) -> Sequence[Fault]:
        """The faults of this run, measured in the tables of another run's folder."""

    def compare_with_baseline(self, result: Result, baseline: Result) -> None:
        """Store the figures of the same run without faults in the result's summary."""
        summary, unharmed = result.figures, self.measure_faults(result, baseline.path)
        for fault, same_times in zip(summary.faults, unharmed, strict=True):
            fault.baseline = Phases(**phases_of(same_times))
        summary.baseline = msgspec.convert(baseline.summary, summary.baseline_type)
        result.summary.update(summary.to_dict())
        write_summary(result.path, result.summary)


class ResultAir(ScenarioAir):
    @property
    @abstractmethod
    def results(self) -> AirResults: ...


def write_summary(run_folder: Path, summary: dict[str, Any]) -> None:
    indent = None if summary["status"] == "running" else 1  # indenting is several times slower
    with replacing(run_folder / SUMMARY_FILE) as scratch:
        scratch.write_text(json.dumps(summary, indent=indent) + "\n", encoding="utf-8")
