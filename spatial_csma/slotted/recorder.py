"""Takes slots as they happen, and makes the trace and the summary of them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from air_interface.slotted.messages import Ready
from channel_emulator.lockstep.presence import Incident
from channel_emulator.slotted.core import SlotEmulator, most_mini_slots
from channel_emulator.slotted.record import SlotRecord
from spatial_csma.air import Summary
from spatial_csma.results.incidents import append_incidents, read_incidents
from spatial_csma.results.recorder import Recorder
from spatial_csma.slotted.diagnosis.health import (
    health_warnings,
    site_time_warnings,
    surge_warnings,
    unused_frame_warnings,
)
from spatial_csma.slotted.diagnosis.invariants import Invariants
from spatial_csma.slotted.diagnosis.lateness import lateness_warnings
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.store.block import Block
from spatial_csma.slotted.store.block_builder import BlockBuilder
from spatial_csma.slotted.store.notes import NoteRow, Notes, rows_of
from spatial_csma.slotted.store.trace import TraceWriter
from spatial_csma.slotted.summary import impact
from spatial_csma.slotted.summary.control_counts import ControlCounts, ControlMeter
from spatial_csma.slotted.summary.energy import add_energy
from spatial_csma.slotted.summary.tally import Tally
from spatial_csma.slotted.summary.units import add_units, describe_slot
from spatial_csma.slotted.theory.capacity import load_if_cheap

_BLOCK_CELLS = 1 << 14

SUMMARY_KEYS = {
    "distributed saturated": (
        "False for `max-weight`; and true under saturated traffic, or else absent."
    ),
    "planned_slots slot_ms": "Slots asked for, and a slot's length in the site's time.",
    "airtime energy": "See below. Null without `[radio]`, and without a bit rate.",
    "control": (
        "`mini_slots` per slot, and totals of `broadcasts` by kind, `questions` and `replies`."
    ),
    "exchanges": "Requests to agents, without resends. The same in every runtime.",
    "slots_per_second": "Without start-up and pauses.",
    "notes": "Under `record_notes`: the mean of the finite values, for up to 100 names.",
    "load": (
        "The rate `offered`, the `capacity` and their ratio `share`, on a static site of up to "
        "160 links in groups of up to 16."
    ),
    "firmware": (
        "Under `qemu`, for each of `macs`: `flash_bytes`, `ram_bytes`, `stack_bytes` and "
        "`callbacks`."
    ),
    "faults": "See below.",
    "baseline": "With `--baseline`, here and in each fault: the figures without faults.",
    "violations warnings violation_counts": (
        "Lists of `kind`, `slot`, `links` and `message`. Only 20 violations of a kind are listed,"
        " but all are counted."
    ),
}


class SlotRecorder(Recorder):
    time_key = "slot"
    scenario: LinkScenario

    def __init__(self, scenario: LinkScenario, runtime: str, folder: Path | None) -> None:
        super().__init__(scenario, runtime, folder)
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
        self._faults: list[dict[str, Any]] = []

    def begin(self, core: SlotEmulator | Mapping[int, Ready]) -> None:
        """The kernel has no core, and gives what the policies declared."""
        self._policies = core.policies if isinstance(core, SlotEmulator) else core
        self._first_mini_slots = most_mini_slots(self._policies)
        super().begin(core)

    def add(self, record: SlotRecord) -> None:
        self._builder.add(record)
        self._meter.add(record)
        self._incidents += record.incidents
        if record.notes and self.scenario.settings.record_notes:
            self._note_rows += rows_of(record)
        for violation in record.violations:
            self._invariants.report(violation)
        if self._builder.slots >= self._block_slots or self.steps + 1 == self._warm_up:
            self._digest_records()
        self.count(1)

    def add_block(self, block: Block, control: ControlCounts, notes: Sequence[NoteRow]) -> None:
        self._digest_block(block, control, notes)
        self.count(block.slots)

    def flush(self) -> None:
        self._digest_records()
        if self._trace:
            self._trace.flush()
            self._notes.flush()

    def conclude(self) -> None:
        scenario, folder = self.scenario, self.folder
        if folder:
            if self.steps < scenario.settings.slots:
                self._tally = Tally.from_trace(folder, scenario.link_ids, self._warm_up)
            self.extras["load"] = load_if_cheap(scenario.world.timed(self._slot_s))
            incidents = read_incidents(folder, scenario.world)
            disturbances = impact.disturbances_of(
                scenario.world, incidents, self.steps, self._slot_s
            )
            self._faults = impact.measure(
                folder, scenario.link_ids, self.steps, disturbances, self._warm_up
            )
        self.warnings += health_warnings(self._tally, scenario, self._slot_s)
        self.warnings += site_time_warnings(scenario.world, self.steps, self._slot_s)
        self.warnings += surge_warnings(scenario.world.timed(self._slot_s))
        self.warnings += self._invariants.excuses()
        self.warnings += unused_frame_warnings(
            scenario.world, {*self._control.broadcasts, *self._control.questions}
        )
        if "realtime" in self.extras:
            self.warnings += lateness_warnings(self.extras["realtime"], self._tally.figures())

    @property
    def _slot_s(self) -> float:
        return self.scenario.world.slot_s(self._first_mini_slots)

    def _begin_block(self) -> None:
        self._builder, self._meter = BlockBuilder(), ControlMeter()
        self._incidents: list[Incident] = []
        self._note_rows: list[NoteRow] = []

    def _digest_records(self) -> None:
        if not self._builder.slots:
            return
        gathered = self._builder.block(), self._meter.counts(), self._note_rows
        incidents = self._incidents
        self._begin_block()
        if self.folder:  # before the trace, so that the journal never lags behind it
            append_incidents(self.folder, incidents, self.scenario.world)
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

    def summarise(self, head: Summary) -> Summary:
        settings, elapsed_s = self.scenario.settings, self.elapsed_s
        figures = self._tally.figures()
        long_lists = {key: figures.pop(key) for key in ("timeline", "per_link")}
        summary = {
            **head,
            "distributed": self.scenario.distributed,
            "planned_slots": settings.slots,
            "slot_ms": round(1000 * self._slot_s, 9),
            **figures,
            "airtime": describe_slot(self.scenario.world, self._first_mini_slots),
            "energy": None,
            "control": {
                "mini_slots": most_mini_slots(self._policies),
                "broadcasts": dict(sorted(self._measured_control.broadcasts.items())),
                "questions": self._measured_control.questions.total(),
                "replies": self._measured_control.replies,
            },
            "exchanges": self._measured_control.exchanges,
            "slots_per_second": self.steps / elapsed_s if elapsed_s > 0 else None,
            **({"notes": self._notes.means()} if settings.record_notes else {}),
            **({"saturated": True} if self.scenario.world.traffic.kept_queue else {}),
            **self.extras,
            "faults": self._faults,
            "violations": self._invariants.listed(),
            "violation_counts": dict(self._invariants.counts),
            "warnings": self.warnings,
            **long_lists,
        }
        add_units(summary)
        add_energy(summary, self.scenario.world.radio, self._measured_control)
        return summary
