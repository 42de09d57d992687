"""What packets have done so far: their fates by origin, and the hops that they lately made."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from air_interface.nodes.packets import PACKET_MARK
from channel_emulator.nodes.ledger import Ledger, PacketRow
from channel_emulator.nodes.record import StepRecord
from channel_emulator.nodes.transmission import Transmission
from spatial_csma.nodes.scenario.model import NodeScenario

# A node's older hop stays on the map while it is still in use, as under backpressure.
_STILL_USED_US = 2_000_000


class Packets:
    """As in the summary, packets that were born in the warm-up do not count."""

    def __init__(self) -> None:
        self._born_in_warm_up: list[int] = []
        self._delivered: list[int] = []
        self._lost: list[int] = []
        self._causes: Counter[str] = Counter()
        self._hops: dict[int, dict[int, int]] = {}
        """By sender and then by receiver, the time at which a packet last made that hop."""

    def adopt(self, scenario: NodeScenario) -> None:
        self._world, self._stack_nodes = scenario.world, scenario.stack_nodes
        for counts in (self._born_in_warm_up, self._delivered, self._lost):
            counts += [0] * (len(scenario.world.ids) - len(counts))

    def add(self, record: StepRecord, ledger: Ledger) -> dict[str, Any]:
        """Take in the next step, and return the counts after it."""
        for frame in record.frames:
            if frame.fate == "received" and frame.addressee is not None and self._is_packet(frame):
                used = self._hops.get(frame.sender, {}).items()
                recent = {to: time for to, time in used if frame.end - time < _STILL_USED_US}
                self._hops[frame.sender] = recent | {frame.addressee: frame.end}
        if record.end <= self._world.warm_up_us:
            self._born_in_warm_up = ledger.births.copy()
        self._count(record.packets, self._lost, self._causes)
        # A lost packet gets its row only two seconds later, so open ones are counted in copies.
        lost, causes = self._lost.copy(), self._causes.copy()
        self._count(ledger.open_packets(record.end), lost, causes)
        return {
            "generated": [n - m for n, m in zip(ledger.births, self._born_in_warm_up, strict=True)],
            "delivered": self._delivered.copy(),
            "lost": lost,
            "causes": dict(causes.most_common()),
        }

    def routes(self) -> list[tuple[int, int]]:
        """The hops in use. Any thread may ask."""
        return [(node, to) for node, used in self._hops.copy().items() for to in used]

    def _count(self, rows: Iterable[PacketRow], lost: list[int], causes: Counter[str]) -> None:
        for row in rows:
            if row.born < self._world.warm_up_us or row.fate == "queued":
                continue
            if row.fate == "delivered":
                self._delivered[row.origin] += 1
            else:
                lost[row.origin] += 1
                causes[row.fate] += 1

    def _is_packet(self, frame: Transmission) -> bool:
        is_marked = len(frame.data) >= self._world.radio.payload_bytes and PACKET_MARK in frame.data
        return not frame.is_ack and (is_marked or frame.sender in self._stack_nodes)
