"""Packets so far, by origin. As in the summary, those of the warm-up do not count."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from channel_emulator.nodes.ledger import Ledger, PacketRow
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.world import NodeWorld


class PacketCounts:
    def __init__(self, world: NodeWorld) -> None:
        self._warm_up_us = world.warm_up_us
        self._early = [0] * len(world.ids)
        self._delivered = [0] * len(world.ids)
        self._lost = [0] * len(world.ids)
        self._causes: Counter[str] = Counter()

    def after(self, stretch: Stretch, ledger: Ledger) -> dict[str, Any]:
        """Call it for every step."""
        if stretch.end <= self._warm_up_us:
            self._early = ledger.births.copy()
        self._count(stretch.packets, self._lost, self._causes)
        # A loss gets its row only two seconds later.
        lost, causes = self._lost.copy(), self._causes.copy()
        self._count(ledger.open_packets(stretch.end), lost, causes)
        return {
            "generated": [born - n for born, n in zip(ledger.births, self._early, strict=True)],
            "delivered": self._delivered.copy(),
            "lost": lost,
            "causes": dict(causes.most_common()),
        }

    def _count(self, rows: Iterable[PacketRow], lost: list[int], causes: Counter[str]) -> None:
        for row in rows:
            if row.born < self._warm_up_us or row.fate == "queued":
                continue
            if row.fate == "delivered":
                self._delivered[row.origin] += 1
            else:
                lost[row.origin] += 1
                causes[row.fate] += 1
