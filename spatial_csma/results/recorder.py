"""The life of a run's folder, which is readable at all times. An air adds tables and figures."""

import time
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

from channel_emulator.world import World
from spatial_csma.air import Summary
from spatial_csma.results.files import replacing
from spatial_csma.results.findings import Finding
from spatial_csma.results.resolved import Resolved, write_resolved
from spatial_csma.results.result import Result, ResultAir, write_summary
from spatial_csma.results.revision import MODEL_REVISION
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, scenario_text
from spatial_csma.scenario.schema import FORMAT_VERSION

FLUSH_EVERY_S = 2.0
_FLUSH_SHARE = 0.1  # of the run's time at most, which matters only for thousands of members

HEAD_KEYS = {
    "format_version version": "Of this format, and of the program.",
    "model_revision": "Raised whenever a correction changes results (CHANGELOG.md).",
    "status error": (
        "`complete`; `stopped` or `failed`, with the cause; or `running`, which a killed run keeps."
    ),
    "scenario policy runtime seed": "What ran.",
    "startup_seconds": "The time before the first step.",
}


class Recorder(ABC):
    time_key: ClassVar[str]
    """Under which a finding has the core's `position`."""

    def __init__(self, scenario: Scenario, runtime: str, folder: Path | None) -> None:
        """With no folder it stores nothing, and only makes the summary."""
        self.scenario = scenario
        self.air = ResultAir.of(scenario)
        self.folder = folder
        self.is_kept = True
        """False for a folder that nobody will open."""
        self.steps = 0
        self.warnings: list[Finding] = []
        self.extras: Summary = {}
        """Further keys of the summary, which a runtime may add."""
        self._runtime = runtime
        self._resolved: Resolved | None = None
        self._amended_text: str | None = None
        self._held_s = self._held_since_latest_s = 0.0
        self._created = self._began = self._latest = self._next_flush = time.perf_counter()
        for note in scenario.notes:
            self.warn("input", note)

    def begin(self, core: Any) -> None:
        """Start-up is over, and the first step follows."""
        self._began = self._latest = time.perf_counter()

    @abstractmethod
    def add(self, record: Any) -> None:
        """Take a step's record, and then call `count`."""

    @abstractmethod
    def flush(self) -> None:
        """Bring the figures, and the tables if there is a folder, up to the latest step."""

    @abstractmethod
    def conclude(self) -> None:
        """Work out what only the whole run can tell."""

    @abstractmethod
    def summarise(self, head: Summary) -> Summary:
        """The whole summary, which begins with these keys."""

    @property
    def has_results(self) -> bool:
        """Without any, a run that fails leaves no folder."""
        return self.steps > 0

    @property
    def elapsed_s(self) -> float:
        return self._latest - self._began - self._held_s

    @property
    def idle_s(self) -> float:
        """Since the latest step, less what has been skipped."""
        return time.perf_counter() - self._latest - self._held_since_latest_s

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
        who = {f"{world.noun}s": [world.ids[member] for member in members]}
        return {"kind": kind, cls.time_key: when, **who, "message": message}

    def amend(self, scenario: Scenario) -> None:
        """The scenario has gained or changed faults, in steps that are still to come."""
        self.scenario = scenario
        if self.folder:
            with replacing(self.folder / SCENARIO_FILE) as scratch:
                self._amended_text = scenario_text(scenario)
                scratch.write_text(self._amended_text, encoding="utf-8")

    def describe(self) -> None:
        """Store the scenario and site as resolved, at the latest with the first summary."""
        if self.folder and self.is_kept and self._resolved is None:
            self._resolved = self.air.results.describe(self.scenario)
            write_resolved(self.folder, self._resolved)

    def skip(self, seconds: float) -> None:
        """The run was held on purpose, which says nothing of its speed."""
        self._held_since_latest_s += seconds

    def count(self, steps: int) -> None:
        self.steps += steps
        self._latest = time.perf_counter()
        # The speed is measured up to the latest step, so a hold counts only once a step follows.
        self._held_s += self._held_since_latest_s
        self._held_since_latest_s = 0.0
        if self.folder and self._latest >= self._next_flush:
            self.flush()
            self._store("running", None)
            took_s = time.perf_counter() - self._latest
            self._next_flush = self._latest + max(FLUSH_EVERY_S, took_s / _FLUSH_SHARE)

    def finish(self, status: str, error: str | None) -> Summary:
        self.flush()
        self.conclude()
        summary = self._store(status, error)
        if self.folder and (resolved := self._resolved):
            if self._amended_text:
                resolved.keys = tomllib.loads(self._amended_text)
            result = Result(self.folder, summary, self.air)
            self.air.results.complete(resolved, self.scenario, result)
            write_resolved(self.folder, resolved)
        return summary

    def _store(self, status: str, error: str | None) -> Summary:
        head = {
            "format_version": FORMAT_VERSION,
            "version": version("spatial-csma"),
            "model_revision": MODEL_REVISION,
            "status": status,
            "error": error,
            "scenario": self.scenario.name,
            "policy": self.scenario.policy_names,
            "runtime": self._runtime,
            "seed": self.scenario.settings.seed,
            "startup_seconds": self._began - self._created,
        }
        summary = self.summarise(head)
        if self.folder:
            self.describe()
            write_summary(self.folder, summary)
        return summary
