"""Takes slots as they happen, and keeps the run's folder readable at all times."""

import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from air_interface.slotted.messages import Ready
from channel_emulator.slotted.core import most_mini_slots
from channel_emulator.slotted.record import Incident, SlotRecord
from spatial_csma.results.files import replacing
from spatial_csma.results.incidents import append_incidents, read_incidents
from spatial_csma.results.result import FORMAT_VERSION, write_summary
from spatial_csma.slotted.diagnosis.health import (
    health_warnings,
    oversized_frame_warnings,
    site_time_warnings,
    unused_frame_warnings,
    warning,
)
from spatial_csma.slotted.diagnosis.invariants import Invariants
from spatial_csma.slotted.diagnosis.lateness import lateness_warnings
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.scenario.saving import SCENARIO_FILE, scenario_text
from spatial_csma.slotted.store.block import Block
from spatial_csma.slotted.store.block_builder import Gathering
from spatial_csma.slotted.store.notes import NoteRow, Notes, rows_of
from spatial_csma.slotted.store.trace import TraceWriter
from spatial_csma.slotted.summary import impact
from spatial_csma.slotted.summary.control_counts import ControlCounts, ControlMeter
from spatial_csma.slotted.summary.energy import add_energy
from spatial_csma.slotted.summary.tally import Tally
from spatial_csma.slotted.summary.units import add_units, describe_slot
from spatial_csma.slotted.theory.capacity import load_if_cheap

FLUSH_EVERY_S = 2.0
_FLUSH_SHARE = 0.1  # of the run's time at most, which matters only for thousands of links
_BLOCK_CELLS = 1 << 14


class Recorder:
    def __init__(self, scenario: Scenario, runtime: str, folder: Path | None) -> None:
        """With no folder it stores nothing, and only makes the summary."""
        self.slots = 0
        self.warnings = [warning("input", note) for note in scenario.notes]
        self.extras: dict[str, Any] = {}
        """Further keys of the summary, which a runtime may add."""
        self._scenario = scenario
        self._runtime = runtime
        self._folder = folder
        self._warm_up = scenario.settings.warm_up
        self._notes = Notes(folder, scenario.link_ids, self._warm_up or 0)
        self._policies: Mapping[int, Ready] = {}
        self._tally = Tally(scenario.link_ids, scenario.settings.slots, self._warm_up)
        self._invariants = Invariants(scenario.world)
        level_unit = "dbm" if scenario.world.radio else "db"
        self._first_mini_slots = 0
        """Those of the policies that the run starts with, which fix the slot's length."""
        self._trace = TraceWriter(folder, scenario.link_ids, level_unit) if folder else None
        self._begin_block()
        self._block_slots = max(1, _BLOCK_CELLS // scenario.world.links)
        self._control = ControlCounts()
        self._measured_control = ControlCounts()
        self._held_s = 0.0
        self._held_since_latest_s = 0.0
        self._faults: list[dict[str, Any]] = []
        self._created = self._began = self._latest = self._next_flush = time.perf_counter()

    def begin(self, policies: Mapping[int, Ready]) -> None:
        """Start-up is over, and the first slot follows."""
        self._policies = policies
        self._first_mini_slots = most_mini_slots(policies)
        self._began = self._latest = time.perf_counter()

    def amend(self, scenario: Scenario) -> None:
        """The scenario has gained or changed faults, in slots that are still to come."""
        self._scenario = scenario
        if self._folder:
            with replacing(self._folder / SCENARIO_FILE) as scratch:
                scratch.write_text(scenario_text(scenario), encoding="utf-8")

    def skip(self, seconds: float) -> None:
        """The run was held on purpose, which says nothing of its speed."""
        self._held_since_latest_s += seconds

    def add(self, record: SlotRecord) -> None:
        self._gathering.add(record)
        self._meter.add(record)
        self._incidents += record.incidents
        if record.notes and self._scenario.settings.record_notes:
            self._note_rows += rows_of(record)
        for violation in record.violations:
            self._invariants.report(violation)
        self.slots += 1
        if self._gathering.slots >= self._block_slots or self.slots == self._warm_up:
            self._digest_records()
        self._flush_when_due()

    def add_block(self, block: Block, control: ControlCounts, notes: Sequence[NoteRow]) -> None:
        self._digest_block(block, control, notes)
        self.slots += block.slots
        self._flush_when_due()

    def finish(self, status: str, error: str | None) -> dict[str, Any]:
        """Write the last of the trace and the final summary."""
        scenario, folder = self._scenario, self._folder
        self._digest_records()
        if folder and self._trace:
            self._trace.flush()
            self._notes.flush()
            if self.slots < scenario.settings.slots:
                self._tally = Tally.from_trace(folder, scenario.link_ids, self._warm_up)
            self.extras["load"] = load_if_cheap(scenario.world)
            incidents = read_incidents(folder, scenario.world.layout)
            disturbances = impact.disturbances_of(
                scenario.world, incidents, self.slots, self._slot_s
            )
            self._faults = impact.measure(folder, scenario.link_ids, self.slots, disturbances)
        self.warnings += health_warnings(self._tally, scenario, self._slot_s)
        self.warnings += site_time_warnings(scenario.world, self.slots, self._slot_s)
        self.warnings += self._invariants.excuses()
        self.warnings += unused_frame_warnings(
            scenario.world, {*self._control.broadcasts, *self._control.questions}
        )
        self.warnings += oversized_frame_warnings(scenario.world, self._control.largest)
        if "realtime" in self.extras:
            self.warnings += lateness_warnings(self.extras["realtime"], self._tally.figures())
        return self._store(self._summary(status, error))

    @property
    def _slot_s(self) -> float:
        return self._scenario.world.slot_s(self._first_mini_slots)

    def _flush_when_due(self) -> None:
        self._latest = time.perf_counter()
        # The speed is measured up to the latest slot, so a hold counts only once a slot follows.
        self._held_s += self._held_since_latest_s
        self._held_since_latest_s = 0.0
        if self._trace and self._latest >= self._next_flush:
            self._digest_records()
            self._trace.flush()
            self._notes.flush()
            self._store(self._summary("running", None))
            took_s = time.perf_counter() - self._latest
            self._next_flush = self._latest + max(FLUSH_EVERY_S, took_s / _FLUSH_SHARE)

    def _begin_block(self) -> None:
        self._gathering, self._meter = Gathering(), ControlMeter()
        self._incidents: list[Incident] = []
        self._note_rows: list[NoteRow] = []

    def _digest_records(self) -> None:
        if not self._gathering.slots:
            return
        gathered = self._gathering.block(), self._meter.counts(), self._note_rows
        incidents = self._incidents
        self._begin_block()
        if self._folder:  # before the trace, so that the journal never lags behind it
            append_incidents(self._folder, incidents, self._scenario.world.layout)
        self._digest_block(*gathered)

    def _digest_block(self, block: Block, control: ControlCounts, notes: Sequence[NoteRow]) -> None:
        self._notes.add(block.first_slot, notes)
        if block.first_slot == self._warm_up:
            self._measured_control = ControlCounts()
        self._measured_control.add(control)
        self._control.add(control)
        self._tally.add(block)
        self._invariants.check(block, self._policies)
        if self._trace:
            self._trace.add(block)

    def _summary(self, status: str, error: str | None) -> dict[str, Any]:
        settings, elapsed_s = self._scenario.settings, self._latest - self._began - self._held_s
        figures = self._tally.figures()
        long_lists = {key: figures.pop(key) for key in ("timeline", "per_link")}
        return {
            "format_version": FORMAT_VERSION,
            "version": version("spatial-csma"),
            "status": status,
            "error": error,
            "scenario": self._scenario.name,
            "policy": self._scenario.policy_names,
            "distributed": self._scenario.distributed,
            "runtime": self._runtime,
            "seed": settings.seed,
            "planned_slots": settings.slots,
            "slot_ms": round(1000 * self._slot_s, 9),
            **figures,
            "airtime": describe_slot(self._scenario.world, self._first_mini_slots),
            "energy": None,
            "control": {
                "mini_slots": most_mini_slots(self._policies),
                "broadcasts": dict(sorted(self._measured_control.broadcasts.items())),
                "questions": self._measured_control.questions.total(),
                "replies": self._measured_control.replies,
            },
            "exchanges": self._measured_control.exchanges,
            "slots_per_second": self.slots / elapsed_s if elapsed_s > 0 else None,
            "startup_seconds": self._began - self._created,
            **({"notes": self._notes.means()} if settings.record_notes else {}),
            **({"saturated": True} if self._scenario.world.traffic.kept_queue else {}),
            **self.extras,
            "faults": self._faults,
            "violations": self._invariants.listed(),
            "violation_counts": dict(self._invariants.counts),
            "warnings": self.warnings,
            **long_lists,
        }

    def _store(self, summary: dict[str, Any]) -> dict[str, Any]:
        add_units(summary)
        add_energy(summary, self._scenario.world.radio, self._measured_control)
        if self._folder:
            write_summary(self._folder, summary)
        return summary
