"""Time-slotted channel hopping, after IEEE 802.15.4. docs/nodes.md#tsch says what differs."""

from collections.abc import Mapping
from itertools import count
from typing import Any, ClassVar, NamedTuple

from node_agent.nodes import (
    BROADCAST,
    Mac,
    Packet,
    Received,
    SharedTime,
    Windows,
    data_frame,
    read_data_frame,
)

_HOPPING = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)
_FRAME_OFFSET_US = 2120
_SCAN_US = 1_000_000
_WAIT_S = 60
_MIN_BE, _MAX_BE = 1, 4
_HOPS_TRIED = 3
_ROUNDS_ON_JOINING = 5
# A period is a whole number of microseconds, so windows slide by up to half of one each time.
_PERIODS_UNTIL_RETUNING, _SLIDE_US = 200, 50
_USUAL_SLOTFRAMES = {"autonomous": 9, "minimal": 7}


class Cell(NamedTuple):
    slotframe: int
    slot: int
    channel_offset: int

    def from_slot(self, number: int) -> int:
        return number + (self.slot - number) % self.slotframe


class Tsch(Mac):
    defaults: ClassVar[Mapping[str, Any]] = {
        "schedule": "autonomous",
        "slotframe": 0,
        "broadcast_slotframe": 47,
        "slot_us": 10_000,
        "guard_us": 1000,
        "channels": list(_HOPPING),
        "max_retries": 7,
        "beacon_s": 24.0,
    }

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        channels = settings["channels"]
        if settings["schedule"] not in _USUAL_SLOTFRAMES:
            return f"tsch has the schedules {' and '.join(_USUAL_SLOTFRAMES)}"
        is_list = isinstance(channels, list | tuple) and channels
        if not (is_list and all(each in range(256) and each == int(each) for each in channels)):
            return "tsch needs a list of channels, such as [15, 20, 25, 26]"
        if not (0 <= settings["slotframe"] <= 0xFFFF and 1 < settings["broadcast_slotframe"] < 1e4):
            return (
                "tsch needs a slotframe from 1 to 65,535, and a broadcast_slotframe from 2 to 9,999"
            )
        if not 200 <= settings["guard_us"] <= settings["slot_us"] <= 1e6:
            return "tsch needs 200 <= guard_us <= slot_us <= 1,000,000"
        if settings["max_retries"] < 0 or not 0.1 <= settings["beacon_s"] <= 200:
            return "tsch needs max_retries of 0 or more, and beacon_s from 0.1 to 200"
        return None

    def setup(self) -> None:
        settings = self.settings
        self.time = SharedTime(self.node, settings["beacon_s"], _WAIT_S)
        self._channels = tuple(map(int, settings["channels"]))
        self._slot_us: int = settings["slot_us"]
        self._slotframe: int = settings["slotframe"] or _USUAL_SLOTFRAMES[settings["schedule"]]
        self._is_minimal = settings["schedule"] == "minimal"
        common = self._slotframe if self._is_minimal else settings["broadcast_slotframe"]
        self._common = Cell(common, 0, 0)
        self._rounds_left = _ROUNDS_ON_JOINING
        self._last_sequences: dict[int, int] = {}
        self._tuned: tuple[bool, int, int] | None = None
        """Whether it was settled, and a clock reading with its shared time."""

    async def run(self) -> None:
        node, time = self.node, self.time
        for sequence in count(node.randrange(256)):
            self._tune()
            if node.now >= time.beacon_due:
                await self._send_beacons()
            elif time.root is not None and (packet := node.packets.first()):
                await self._deliver(packet, sequence)
            else:
                await node.packets.wait(min(time.beacon_due, self._retuning_due))

    def on_frame(self, frame: Received) -> None:
        if self.time.hear(frame):
            self.node.packets.wake()
        elif data := read_data_frame(frame.data):
            if self._last_sequences.get(data.source) != data.sequence:
                self._last_sequences[data.source] = data.sequence
                self.node.packets.take(data.payload, data.source)

    async def _send_beacons(self) -> None:
        """Where a neighbour may be scanning, one follows on every channel, slot by slot."""
        node, time = self.node, self.time
        cells = [self._common]
        is_stuck = node.packets.held and node.packets.first() is None
        if (self._rounds_left or is_stuck) if time.is_settled else time.root == node.address:
            self._rounds_left = max(self._rounds_left - 1, 0)
            cells += [Cell(1, 0, node.address)] * len(self._channels)
        for cell in cells:
            at, channel = self._next_start(cell)
            await node.send(time.beacon(at), at=at, channel=channel)
        time.sent()

    async def _deliver(self, packet: Packet, sequence: int) -> None:
        """Every cell is shared, so each failure widens the back-off. The routing may step in."""
        node, packets = self.node, self.node.packets
        for _ in range(_HOPS_TRIED):
            hop, skipped = packet.next_hop, 0
            ack = hop != BROADCAST
            frame = data_frame(node.address, hop, sequence, packet.data, wants_ack=ack)
            for failures in range(1 + self.settings["max_retries"]):
                at, channel = self._next_start(self._cell_of(hop), skipped)
                sent = await node.send(frame, at=at, channel=channel, await_ack=ack)
                if sent.outcome != "no-ack":
                    if ack:
                        self.time.confirm()
                    return packets.done(packet)
                if packet not in packets.ready():
                    return None
                if packet.next_hop != hop:
                    break
                self._tune()
                skipped = node.randrange(1 << min(_MIN_BE + failures, _MAX_BE))
            else:
                break
        self._rounds_left = 1
        return packets.drop(packet, "retries-spent")

    def _cell_of(self, receiver: int) -> Cell:
        """Everyone can work it out from the address, so nothing is negotiated."""
        if self._is_minimal or receiver == BROADCAST:
            return self._common
        return Cell(self._slotframe, receiver % self._slotframe, 1 + receiver // self._slotframe)

    def _next_start(self, cell: Cell, skipped: int = 0) -> tuple[int, int]:
        """The clock reading and the channel of a frame in this cell."""
        soonest = self.time.time_at(self.node.now + 2 * self.node.radio.turnaround_us)
        number = cell.from_slot((soonest - _FRAME_OFFSET_US) // self._slot_us + 1)
        number += skipped * cell.slotframe
        if cell != self._common and not number % self._common.slotframe:
            number += cell.slotframe  # the receiver listens for broadcasts then
        return self._start_of(number), self._channel_of(cell, number)

    def _start_of(self, number: int) -> int:
        return self.time.clock_at(number * self._slot_us + _FRAME_OFFSET_US)

    def _channel_of(self, cell: Cell, number: int) -> int:
        return self._channels[(number + cell.channel_offset) % len(self._channels)]

    @property
    def _retuning_due(self) -> int:
        shortest = min(self._slotframe, self._common.slotframe) * self._slot_us
        return (self._tuned[1] if self._tuned else 0) + _PERIODS_UNTIL_RETUNING * shortest

    def _tune(self) -> None:
        """Listen in this node's cells. Until its time is settled, scan in between."""
        node, time, is_settled = self.node, self.time, self.time.is_settled
        if (tuned := self._tuned) and tuned[0] == is_settled and node.now < self._retuning_due:
            slid = abs(time.time_at(node.now) - self._foreseen(node.now))
            if slid < _SLIDE_US:
                return
        self._tuned = is_settled, node.now, time.now
        self._rate = (time.time_at(node.now + 10**9) - time.now) / 1e9
        cells = dict.fromkeys((self._common, self._cell_of(node.address)))
        guard_us = self.settings["guard_us"] if is_settled else self._slot_us
        windows = [self._windows(cell, guard_us) for cell in cells if time.root is not None]
        scan = Windows(0, _SCAN_US, self._channels, _SCAN_US)
        node.listen_in(*windows, *([] if is_settled else [scan]))

    def _foreseen(self, clock: int) -> float:
        assert self._tuned is not None
        return self._tuned[2] + (clock - self._tuned[1]) * self._rate

    def _windows(self, cell: Cell, guard_us: int) -> Windows:
        first = cell.from_slot(self.time.now // self._slot_us)
        numbers = range(first, first + len(self._channels) * cell.slotframe, cell.slotframe)
        period = round(cell.slotframe * self._slot_us / self._rate)
        channels = tuple(self._channel_of(cell, number) for number in numbers)
        start = max(self._start_of(first) - guard_us // 2, 0)
        return Windows(start, min(guard_us, period), channels, period)
