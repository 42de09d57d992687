"""The channel that a radio was last told to use, for the faults that make it send there."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from channel_emulator.nodes.radio import Radio
    from channel_emulator.nodes.world import NodeWorld

_TIME = itemgetter(0)


class Tunings:
    def __init__(self, world: "NodeWorld") -> None:
        self._delay_us = world.transceiver.turnaround_us
        faults = (fault for fault in world.faults if fault.sends_carrier())
        watched = {world.numbers[str(name)] for fault in faults for name in fault.nodes or ()}
        self._changes = {node: [(0, world.channels[node])] for node in watched}

    def note(self, node: int, channel: int, now: int) -> None:
        """It counts after a turnaround, so that no other node of this round can tell."""
        if changes := self._changes.get(node):
            del changes[bisect_right(changes, now + self._delay_us, key=_TIME) :]
            if changes[-1][1] != channel:
                changes.append((now + self._delay_us, channel))

    def note_listening(self, radio: "Radio", now: int) -> None:
        """A carrier does not hop, so windows that repeat count only as they first open."""
        if radio.node not in self._changes:
            return
        if radio.listening.channel is not None:
            self.note(radio.node, radio.listening.channel, now)
        for windows in sorted(radio.listening.windows, key=attrgetter("start")):
            self.note(radio.node, windows.channels[0], max(radio.clock.time_of(windows.start), now))

    def spans_on(self, node: int, channel: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of this time in which it is on the channel."""
        changes = self._changes[node]
        place = bisect_right(changes, start, key=_TIME)
        while start < end:
            until = min(changes[place][0], end) if place < len(changes) else end
            if changes[place - 1][1] == channel and until > start:
                yield start, until
            start, place = until, place + 1
