"""Takes slots as they happen, and keeps the run's folder readable at all times."""

import json
import time
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from air_interface.messages import Ready
from channel_emulator.record import SlotRecord
from spatial_csma.results.block import Block
from spatial_csma.results.files import replacing
from spatial_csma.results.health import health_warnings, warning
from spatial_csma.results.invariants import Invariants
from spatial_csma.results.result import FORMAT_VERSION, SUMMARY_FILE
from spatial_csma.results.tally import Tally
from spatial_csma.results.trace import TraceWriter
from spatial_csma.scenario.model import Scenario

FLUSH_EVERY_S = 2.0
_BLOCK_CELLS = 1 << 12


class Recorder:
    def __init__(self, scenario: Scenario, runtime: str, folder: Path) -> None:
        self.slots = 0
        self.warnings = [warning("input", note) for note in scenario.notes]
        self.extras: dict[str, Any] = {}
        """Further keys of the summary, which a runtime may add."""
        self._scenario = scenario
        self._runtime = runtime
        self._folder = folder
        self._policies: Mapping[int, Ready] = {}
        self._tally = Tally(scenario.link_ids, scenario.settings.slots)
        self._invariants = Invariants(scenario.world)
        self._trace = TraceWriter(folder, scenario.link_ids)
        self._records: list[SlotRecord] = []
        self._block_slots = max(1, _BLOCK_CELLS // scenario.world.links)
        self._broadcasts: Counter[str] = Counter()
        self._questions = self._replies = self._exchanges = 0
        self._created = self._began = self._latest = self._flushed = time.perf_counter()

    def begin(self, policies: Mapping[int, Ready]) -> None:
        """Start-up is over, and the first slot follows."""
        self._policies = policies
        self._began = self._latest = self._flushed = time.perf_counter()

    def add(self, record: SlotRecord) -> None:
        self._records.append(record)
        self.slots += 1
        if len(self._records) >= self._block_slots:
            self._digest_records()
        self._flush_when_due()

    def finish(self, status: str, error: str | None) -> dict[str, Any]:
        """Write the last of the trace and the final summary."""
        self._digest_records()
        self._trace.flush()
        if self.slots < self._scenario.settings.slots:
            self._tally = Tally.from_trace(self._folder, self._scenario.link_ids)
        self.warnings += health_warnings(self._tally, self._scenario.settings.mac)
        return self._write_summary(status, error)

    def _flush_when_due(self) -> None:
        self._latest = time.perf_counter()
        if self._latest - self._flushed >= FLUSH_EVERY_S or self.slots == 1:
            self._digest_records()
            self._trace.flush()
            self._write_summary("running", None)
            self._flushed = time.perf_counter()

    def _digest_records(self) -> None:
        records, self._records = self._records, []
        if not records:
            return
        self._broadcasts.update(send.kind for r in records for _, send in r.broadcasts)
        for record in records:
            self._questions += record.questions
            self._replies += record.replies
            self._exchanges += record.exchanges
            for violation in record.violations:
                self._invariants.report(violation)
        self._digest_block(Block.from_records(records))

    def _digest_block(self, block: Block) -> None:
        self._tally.add(block)
        self._invariants.check(block, self._policies)
        self._trace.add(block)

    def _write_summary(self, status: str, error: str | None) -> dict[str, Any]:
        settings, elapsed_s = self._scenario.settings, self._latest - self._began
        figures = self._tally.figures()
        per_link = figures.pop("per_link")
        summary = {
            "format_version": FORMAT_VERSION,
            "version": version("spatial-csma"),
            "status": status,
            "error": error,
            "scenario": self._scenario.name,
            "policy": self._scenario.world.macs[0]["policy"],
            "runtime": self._runtime,
            "seed": settings.seed,
            "planned_slots": settings.slots,
            **figures,
            "control": {
                "mini_slots": max((p.mini_slots for p in self._policies.values()), default=0),
                "broadcasts": dict(sorted(self._broadcasts.items())),
                "questions": self._questions,
                "replies": self._replies,
            },
            "exchanges": self._exchanges,
            "slots_per_second": self.slots / elapsed_s if elapsed_s else None,
            "startup_seconds": self._began - self._created,
            **self.extras,
            "violations": self._invariants.listed(),
            "violation_counts": dict(self._invariants.counts),
            "warnings": self.warnings,
            "per_link": per_link,
        }
        with replacing(self._folder / SUMMARY_FILE) as scratch:
            scratch.write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        return summary
