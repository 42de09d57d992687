"""Keeps a run's folder up to date and readable at all times. An air adds tables and figures."""

import contextlib
import functools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import pyarrow as pa

from channel_emulator.world import World
from spatial_csma.results.files import replacing
from spatial_csma.results.parquet_series import SeriesWriter
from spatial_csma.results.resolved import Resolved, stored_keys, write_resolved
from spatial_csma.results.result import Result, ResultAir, write_summary
from spatial_csma.results.revision import MODEL_REVISION
from spatial_csma.results.summary import Finding, Summary
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, scenario_text
from spatial_csma.scenario.schema import FORMAT_VERSION

FLUSH_EVERY_S = 2.0
# Flushes take at most this share of the run's time, which matters for thousands of members.
_FLUSH_SHARE = 0.1
_version = functools.cache(version)


class Symptom(NamedTuple):
    """A warning as a check gives it, with its members by number."""

    kind: str
    message: str
    when: float | None = None
    members: Iterable[int] = ()


class Recorder(ABC):
    time_key: ClassVar[str]
    """The field of a finding that holds the core's `position`."""

    def __init__(self, scenario: Scenario, runtime: str, folder: Path | None) -> None:
        """With no folder it stores nothing, and only makes the summary."""
        self.scenario = scenario
        self.air = ResultAir.of(scenario)
        self.folder = folder
        self.is_kept = True
        """False if nobody will open the folder, which then gets no resolved.json."""
        self.steps = 0
        self.elapsed_s = 0.0
        """The time from the end of start-up to the latest step, without holds."""
        self.warnings: list[Finding] = []
        self.extras: dict[str, Any] = {}
        """Further fields of the summary, which a runtime may add."""
        self.runtime = runtime
        self.on_new_world: list[Callable[[Scenario], None]] = []
        """Each is called when members were added to the run, or removed."""
        self.resources = contextlib.ExitStack()
        """What must be closed when the run ends."""
        self._resolved: Resolved | None = None
        self._tables: dict[str, SeriesWriter] = {}
        self._startup_s = 0.0
        self._created = self._latest = self._next_flush = time.perf_counter()
        for message in scenario.warnings:
            self.warn("input", message)

    def begin(self, core: Any) -> None:
        """Start-up is over, and the first step follows."""
        self._latest = time.perf_counter()
        self._startup_s = self._latest - self._created

    @abstractmethod
    def add(self, record: Any) -> None:
        """Take a step's record, and then call `count`."""

    def flush(self) -> None:
        """Bring the stored tables up to date. An air first hands over the steps that it holds."""
        for table in self._tables.values():
            table.flush()

    @abstractmethod
    def conclude(self) -> None:
        """Work out what only the whole run can tell."""

    @abstractmethod
    def summarise(self, status: str = "running", error: str | None = None) -> Summary:
        """The summary as of the latest flush."""

    @property
    def has_results(self) -> bool:
        """A run that fails without results leaves no folder."""
        return self.steps > 0

    @property
    def idle_s(self) -> float:
        """The time since the latest step, less what has been skipped."""
        return time.perf_counter() - self._latest

    def warn(
        self, kind: str, message: str, when: float | None = None, members: Iterable[int] = ()
    ) -> None:
        self.warnings.append(self.finding(self.scenario.world, kind, message, when, members))

    @classmethod
    def finding(
        cls,
        world: World,
        kind: str,
        message: str,
        when: float | None = None,
        members: Iterable[int] = (),
    ) -> Finding:
        ids = [world.ids[member] for member in members]
        place: dict[str, Any] = {cls.time_key: when, f"{world.noun}s": ids}
        return Finding(kind=kind, message=message, **place)

    def amend(self, scenario: Scenario) -> None:
        """The scenario has gained or changed faults, in steps that are still to come."""
        self.scenario = scenario
        self.store_scenario(scenario)

    def store_scenario(self, scenario: Scenario) -> None:
        if self.folder:
            with replacing(self.folder / SCENARIO_FILE) as scratch:
                scratch.write_text(scenario_text(scenario), encoding="utf-8")
            if self._resolved:
                self._resolved.keys = stored_keys(self.folder)

    def append(self, name: str, rows: pa.Table, order: str) -> None:
        """Add to a stored table, whose rows rise by the column `order`."""
        if self.folder:
            self._tables.setdefault(name, SeriesWriter(self.folder / name, order)).add(rows)

    def describe(self) -> None:
        """Store the scenario and site as resolved, at the latest with the first summary."""
        if self.folder and self.is_kept and self._resolved is None:
            self._resolved = self.air.results.describe(self.scenario, stored_keys(self.folder))
            write_resolved(self.folder, self._resolved)

    def skip(self, seconds: float) -> None:
        """The run was held on purpose, which says nothing of its speed."""
        self._latest += seconds

    def count(self, steps: int) -> None:
        self.steps += steps
        now = time.perf_counter()
        self.elapsed_s += now - self._latest
        self._latest = now
        if self.folder and now >= self._next_flush:
            self.flush()
            self._store("running", None)
            self._next_flush = now + max(FLUSH_EVERY_S, (time.perf_counter() - now) / _FLUSH_SHARE)

    def finish(self, status: str, error: str | None) -> dict[str, Any]:
        self.flush()
        self.conclude()
        summary = self._store(status, error)
        if self.folder and (resolved := self._resolved):
            result = Result(self.folder, summary, self.air)
            self.air.results.complete(resolved, self.scenario, result)
            write_resolved(self.folder, resolved)
        return summary

    def shared_fields(self, status: str, error: str | None) -> dict[str, Any]:
        """The fields of the summary that are the same on both airs, and those of `extras`."""
        return self.extras | {
            "format_version": FORMAT_VERSION,
            "version": _version("spatial-csma"),
            "model_revision": MODEL_REVISION,
            "status": status,
            "error": error,
            "scenario": self.scenario.name,
            "policy": self.scenario.policy_names,
            "runtime": self.runtime,
            "seed": self.scenario.settings.seed,
            "startup_seconds": self._startup_s,
            "warnings": self.warnings,
        }

    def _store(self, status: str, error: str | None) -> dict[str, Any]:
        summary = self.summarise(status, error).to_dict()
        if self.folder:
            self.describe()
            write_summary(self.folder, summary)
        return summary
