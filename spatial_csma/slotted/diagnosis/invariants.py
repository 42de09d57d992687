"""What must hold in every slot. A breach is a violation, and makes the run exit with 1."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from air_interface.slotted.messages import Ready
from channel_emulator.slotted.record import Violation
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.recorder import Symptom
from spatial_csma.slotted.results.blocks import Block

_LISTED_PER_KIND = 20


class Invariants:
    def __init__(self, world: LinkWorld) -> None:
        self.counts: Counter[str] = Counter()
        self._world = world
        self._listed: list[Violation] = []
        self._excused = 0
        self._first_excused: tuple[int, tuple[int, ...]] | None = None
        self._queue = np.zeros((1, world.links), np.int32)
        self._set_neighbours(world.site.neighbourhood)

    def report(self, violation: Violation) -> None:
        self.counts[violation.kind] += 1
        if self.counts[violation.kind] <= _LISTED_PER_KIND:
            self._listed.append(violation)

    def check(self, block: Block, policies: Mapping[int, Ready]) -> None:
        self._check_conservation(block)
        spacing = np.zeros(self._world.links, np.int8)
        policies = dict(policies)  # in real time, another thread adds to it
        spacing[list(policies)] = [ready.update_spacing for ready in policies.values()]
        first = 0
        for near, slots in groupby(block.near or [self._near]):
            rows = slice(first, first + len(list(slots)) if block.near else block.slots)
            if near is not self._near:
                self._set_neighbours(near)
            self._check_decision_schedules(block, rows, spacing)
            first = rows.stop

    def listed(self) -> Iterator[Symptom]:
        """The first few violations of each kind."""
        for each in sorted(self._listed, key=lambda each: (each.slot, each.kind, each.links)):
            yield Symptom(each.kind, each.message, each.slot, each.links)

    def excused_clashes(self) -> Iterator[Symptom]:
        """A warning, if lost control frames let nearby links decide in the same slot."""
        if self._first_excused:
            cause = "a fault" if self._world.channel.control == "ideal" else "faded control"
            times = f"the first of {self._excused} times that {cause}"
            message = f"{times} let nearby links decide at once"
            yield Symptom("excused-clash", message, *self._first_excused)

    def _set_neighbours(self, near: Neighbourhood) -> None:
        links, others = near.edges
        starts = links.searchsorted(np.arange(self._world.links + 1))
        entries = np.ones(len(links), np.int16), others, starts
        self._near, self._adjacency = near, sparse.csr_array(entries, (self._world.links,) * 2)

    def _check_conservation(self, block: Block) -> None:
        before = np.concatenate([self._queue, block.queue[:-1]])
        expected = before + block.arrivals - block.delivered - block.dropped
        self._queue = block.queue[-1:].copy()
        for row, link in np.argwhere(expected != block.queue).tolist():
            message = (
                f"{block.queue[row, link]} packets are queued; {expected[row, link]} should be"
            )
            self.report(Violation("conservation", block.first_slot + row, (link,), message))

    def _check_decision_schedules(
        self, block: Block, rows: slice, spacing: np.ndarray[Any, Any]
    ) -> None:
        """Two links are within two hops exactly if some link has both in its reach."""
        # Links run down the rows here, which is the fast way round for the sparse product.
        one_hop = np.ascontiguousarray((block.updated[rows] & (spacing >= 1)).T, np.int16)
        two_hop = one_hop * (spacing == 2)[:, np.newaxis]
        clashes = (one_hop * (self._adjacency @ one_hop) > 0) | (self._adjacency @ two_hop > 1)
        for row in np.flatnonzero(clashes.any(axis=0)).tolist():
            slot = block.first_slot + rows.start + row
            unreliable = () if block.unreliable is None else block.unreliable[rows][row]
            excused = {*np.flatnonzero(unreliable)}
            at_fault: dict[tuple[int, ...], bool] = defaultdict(bool)
            for centre in np.flatnonzero(clashes[:, row]).tolist():
                reach = sorted((centre, *self._near.of[centre]))
                deciders = one_hop if one_hop[centre, row] else two_hop
                links = tuple(link for link in reach if deciders[link, row])
                # Two healthy links with a healthy link between them have no excuse.
                at_fault[links] |= centre not in excused and len(set(links) - excused) > 1
            for links, guilty in sorted(at_fault.items()):
                if guilty:
                    message = "these links decided at once, closer than their policy promises"
                    self.report(Violation("decision-schedule", slot, links, message))
                else:
                    self._excused += 1
                    self._first_excused = self._first_excused or (slot, links)
