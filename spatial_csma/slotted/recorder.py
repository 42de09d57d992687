"""Takes the slots of a run of links as they happen, and makes its trace and its summary."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
from msgspec import UNSET

from air_interface.slotted.messages import Ready
from channel_emulator.lockstep.presence import Incident
from channel_emulator.slotted.core import SlotEmulator, most_mini_slots
from channel_emulator.slotted.record import SlotRecord
from spatial_csma.results.figures import share
from spatial_csma.results.incidents import append_incidents
from spatial_csma.results.recorder import Recorder
from spatial_csma.slotted.diagnosis import health
from spatial_csma.slotted.diagnosis.invariants import Invariants
from spatial_csma.slotted.results import airtime, tables
from spatial_csma.slotted.results.airtime import ControlCounts
from spatial_csma.slotted.results.blocks import Block, BlockBuilder
from spatial_csma.slotted.results.impact import measure_faults
from spatial_csma.slotted.results.summary import Control, LinkFault, LinkSummary
from spatial_csma.slotted.results.tables import NoteMeans, NoteRow
from spatial_csma.slotted.results.tally import Tally
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.theory.capacity import load_if_cheap

_BLOCK_CELLS = 1 << 14


class SlotRecorder(Recorder):
    time_key = "slot"
    scenario: LinkScenario

    def __init__(self, scenario: LinkScenario, runtime: str, folder: Path | None) -> None:
        super().__init__(scenario, runtime, folder)
        self._warm_up = scenario.settings.warm_up
        self._policies: Mapping[int, Ready] = {}
        self._tally = Tally(scenario.link_ids, scenario.settings.slots, self._warm_up)
        self._invariants = Invariants(scenario.world)
        self._ids = pa.array(scenario.link_ids, pa.string())
        self._first_mini_slots = 0
        """The mini-slots of the policies that the run starts with, which fix a slot's length."""
        self._block_slots = max(1, _BLOCK_CELLS // scenario.world.links)
        self._begin_block(0)
        self._control, self._notes = ControlCounts(), NoteMeans()
        """These two start anew as the warm-up ends."""
        self._kinds_sent: set[str] = set()
        self._faults: list[LinkFault] = []

    def begin(self, core: SlotEmulator | Mapping[int, Ready]) -> None:
        """The kernel has no core, and gives what the policies declared."""
        self._policies = core.policies if isinstance(core, SlotEmulator) else core
        self._first_mini_slots = most_mini_slots(self._policies)
        super().begin(core)

    def add(self, record: SlotRecord) -> None:
        self._builder.add(record)
        self._new_control.add_slot(record)
        self._incidents += record.incidents
        if record.notes and self.scenario.settings.record_notes:
            self._note_rows += tables.note_rows(record)
        for violation in record.violations:
            self._invariants.report(violation)
        if self._builder.slots >= self._block_slots or self.steps + 1 == self._warm_up:
            self._end_block()
        self.count(1)

    def add_block(self, block: Block, control: ControlCounts, notes: Sequence[NoteRow]) -> None:
        self._take_block(block, control, notes)
        self.count(block.slots)

    def flush(self) -> None:
        self._end_block()
        super().flush()

    def conclude(self) -> None:
        scenario, world, slot_s = self.scenario, self.scenario.world, self._slot_s
        if folder := self.folder:
            if self.steps < scenario.settings.slots:
                self._tally = Tally.from_trace(folder, world.ids, self._warm_up)
            self.extras["load"] = load_if_cheap(world.timed(slot_s))
            self._faults = measure_faults(world, self.steps, slot_s, self._warm_up, folder, folder)
        for symptom in (
            *health.health_warnings(self._tally, scenario, slot_s),
            *health.site_time_warnings(world, self.steps, slot_s),
            *health.surge_warnings(world.timed(slot_s)),
            *self._invariants.excused_clashes(),
            *health.unused_frame_warnings(world, self._kinds_sent),
            *(health.lateness_warnings(self.summarise()) if "realtime" in self.extras else ()),
        ):
            self.warn(*symptom)

    @property
    def _slot_s(self) -> float:
        return self.scenario.world.slot_s(self._first_mini_slots)

    def _begin_block(self, first_slot: int) -> None:
        self._builder = BlockBuilder(first_slot, self._block_slots, len(self._ids))
        self._new_control = ControlCounts()
        self._incidents: list[Incident] = []
        self._note_rows: list[NoteRow] = []

    def _end_block(self) -> None:
        if not self._builder.slots:
            return
        block, incidents = self._builder.block(), self._incidents
        control, notes = self._new_control, self._note_rows
        self._begin_block(block.first_slot + block.slots)
        if self.folder:  # before the trace, so that the journal never lags behind it
            append_incidents(self.folder, incidents, self.scenario.world)
        self._take_block(block, control, notes)

    def _take_block(self, block: Block, control: ControlCounts, notes: Sequence[NoteRow]) -> None:
        """Some block begins exactly where the warm-up ends."""
        world = self.scenario.world
        if block.first_slot == self._warm_up:
            self._control, self._notes = ControlCounts(), NoteMeans()
        self._kinds_sent.update(control.broadcasts, control.questions)
        self._control.add(control)
        self._notes.add(notes)
        self._tally.add(block)
        self._invariants.check(block, self._policies)
        if self.folder:
            trace = tables.trace_rows(block, self._ids, "dbm" if world.radio else "db")
            self.append(tables.TRACE, trace, "slot")
            if notes:
                self.append(tables.NOTES, tables.notes_table(notes, world.ids), "slot")

    def summarise(self, status: str = "running", error: str | None = None) -> LinkSummary:
        settings, world, control = self.scenario.settings, self.scenario.world, self._control
        summary = LinkSummary(
            **self.shared_fields(status, error),
            **self._tally.figures(),
            distributed=self.scenario.distributed,
            planned_slots=settings.slots,
            slot_ms=round(1000 * self._slot_s, 9),
            control=Control(
                mini_slots=most_mini_slots(self._policies),
                broadcasts=dict(sorted(control.broadcasts.items())),
                questions=control.questions.total(),
                replies=control.replies,
            ),
            exchanges=control.exchanges,
            slots_per_second=share(self.steps, max(self.elapsed_s, 0)),
            notes=self._notes.means() if settings.record_notes else UNSET,
            saturated=True if world.traffic.kept_queue else UNSET,
            faults=self._faults,
            violations=[self.finding(world, *each) for each in self._invariants.listed()],
            violation_counts=dict(self._invariants.counts),
        )
        if slot := airtime.describe_slot(world, self._first_mini_slots):
            airtime.add_units(summary, slot)
        airtime.add_energy(summary, world.radio, control)
        return summary
