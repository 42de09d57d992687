"""What packets have done so far, by origin: how many arrived, and why and where others did not."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from channel_emulator.nodes.ledger import Ledger, PacketRow
from channel_emulator.nodes.record import StepRecord
from spatial_csma.nodes.results.summary import describe_cause
from spatial_csma.nodes.scenario.model import NodeScenario

_Places = Counter[tuple[int, int, str]]
"""Losses by origin, by the node at which they happened, and by cause."""


class Packets:
    """As in the summary, packets that were born in the warm-up do not count."""

    def __init__(self) -> None:
        self._born_in_warm_up: list[int] = []
        self._delivered: list[int] = []
        self._lost: list[int] = []
        self._causes: Counter[str] = Counter()
        self._places, self._open_places = _Places(), _Places()

    def adopt(self, scenario: NodeScenario) -> None:
        self._world = scenario.world
        for counts in (self._born_in_warm_up, self._delivered, self._lost):
            counts += [0] * (len(scenario.world.ids) - len(counts))

    def add(self, record: StepRecord, ledger: Ledger) -> dict[str, Any]:
        """Take in the next step, and return the counts after it."""
        if record.end <= self._world.warm_up_us:
            self._born_in_warm_up = ledger.births.copy()
        self._count(record.packets, self._lost, self._causes, self._places)
        # A lost packet gets its row only two seconds later, so open ones are counted in copies.
        lost, causes, places = self._lost.copy(), self._causes.copy(), _Places()
        self._count(ledger.open_packets(record.end), lost, causes, places)
        self._open_places = places
        return {
            "generated": [n - m for n, m in zip(ledger.births, self._born_in_warm_up, strict=True)],
            "delivered": self._delivered.copy(),
            "lost": lost,
            "causes": dict(causes.most_common()),
        }

    def losses_of(self, node: int) -> list[tuple[int, int, str]]:
        """How many of its packets were lost, where and why, commonest first. Any thread may ask."""
        places = (self._places.copy() + self._open_places).most_common()
        return [(n, at, describe_cause(cause)) for (of, at, cause), n in places if of == node]

    def _count(
        self, rows: Iterable[PacketRow], lost: list[int], causes: Counter[str], places: _Places
    ) -> None:
        for row in rows:
            if row.born < self._world.warm_up_us or row.fate == "queued":
                continue
            if row.fate == "delivered":
                self._delivered[row.origin] += 1
            else:
                lost[row.origin] += 1
                causes[row.fate] += 1
                places[row.origin, row.at, row.fate] += 1
