"""What the kernel writes, in memory that outlives a process in which a MAC has crashed."""

import mmap
from collections import Counter
from typing import Any

import numpy as np

from spatial_csma.slotted.kernel.state import MOST_NAMES, NAME_BYTES, NOTES_PER_LINK, Air
from spatial_csma.slotted.kernel.structs import Instance, dtype_of, fields_of
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.store.block import Block
from spatial_csma.slotted.store.notes import NoteRow
from spatial_csma.slotted.summary.control_counts import ControlCounts

_BLOCK_CELLS = 1 << 16
_TRACE = ("sent", "acked", "updated", "arrivals", "dropped", "queue", "delay", "discarded")


class Output:
    def __init__(self, scenario: LinkScenario) -> None:
        world, explains = scenario.world, scenario.settings.record_notes
        self.block_slots = max(1, _BLOCK_CELLS // world.links)
        self._links = world.links
        self._all_unreliable = world.channel.control == "faded"
        self._first_slot = 0
        self.air = Instance(Air, mmap.mmap(-1, dtype_of("Air").itemsize))
        self.air.set(links=world.links, explains=explains, meters=world.meters_energy)
        cells = self.block_slots * world.links
        sizes = dict.fromkeys(_TRACE, cells) | {
            "spent": 2 * world.links,
            "usage": MOST_NAMES,
            "names": MOST_NAMES * NAME_BYTES,
            "notes": cells * NOTES_PER_LINK if explains else 1,
        }
        for field, size in sizes.items():
            kind = dtype_of(fields_of("Air")[field].removesuffix("[]"))
            self.air.set(**{field: np.ndarray(size, kind, mmap.mmap(-1, size * kind.itemsize))})

    def take(self) -> tuple[Block, ControlCounts, list[NoteRow]]:
        """The slots that were completed since the last time. The kernel must be at rest."""
        air, rows = self.air, self.air.rows
        first, shape = self._first_slot, (air["slot"] - self._first_slot, self._links)
        trace: dict[str, Any] = {
            name: rows[name][: shape[0] * shape[1]].reshape(shape).copy() for name in _TRACE
        }
        if not trace["discarded"].any():
            del trace["discarded"]
        block = Block(
            first,
            **trace,
            duplicate=np.zeros(shape, bool),
            state=np.zeros(shape, np.int8),
            unreliable=np.ones(shape, bool) if self._all_unreliable else None,
        )
        names = self.names()
        notes = [
            (slot, link, names[name], value)
            for slot, link, name, value in rows["notes"][: air["note_count"]].tolist()
        ]
        control = self._counts(names)
        self._first_slot = air["slot"]
        rows["usage"][:] = rows["spent"][:] = 0
        air.set(row=0, exchanges=0, replies=0, note_count=0)
        return block, control, notes

    def names(self) -> list[str]:
        """Of kinds of frames, and of notes."""
        encoded = self.air.rows["names"].view(f"S{NAME_BYTES}")[: self.air["name_count"]]
        return [name.decode(errors="replace") for name in encoded.tolist()]

    def _counts(self, names: list[str]) -> ControlCounts:
        air = self.air
        broadcasts, questions = (
            dict(zip(names, air.rows["usage"][field].tolist(), strict=False))
            for field in ("broadcasts", "questions")
        )
        return ControlCounts(
            broadcasts=+Counter(broadcasts),
            questions=+Counter(questions),
            replies=air["replies"],
            exchanges=air["exchanges"],
            mini_slots=air.rows["spent"].reshape(2, -1).copy(),
        )
