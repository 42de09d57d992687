"""What each radio did lately. The run only appends, and the page's thread makes the timeline."""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

from air_interface.nodes.calls import LATEST_US, Listen
from air_interface.nodes.frames import BROADCAST
from channel_emulator.nodes import windows
from channel_emulator.nodes.radio import OFF, Clock, Radio
from channel_emulator.nodes.record import StepRecord
from channel_emulator.nodes.transmission import Transmission

_ENTRIES_KEPT, _MOST_KEPT_IN_ALL, _MOST_WINDOWS = 2000, 200_000, 3000


class Span(NamedTuple):
    kind: str
    """`listening`, `assessing` (CCA), `sending`, `receiving`, or `lost` (a missed frame)."""
    start: int
    end: int
    channel: int
    about: Transmission | bool | None = None
    """The frame, or whether the channel was busy."""


class History:
    def __init__(self) -> None:
        self._spans: list[deque[Span]] = []
        self._tunings: list[deque[tuple[int, Listen, Clock]]] = []

    def grow(self, nodes: int) -> None:
        for _ in range(len(self._spans), nodes):
            kept = min(_ENTRIES_KEPT, _MOST_KEPT_IN_ALL // nodes)
            self._spans.append(deque(maxlen=kept))
            self._tunings.append(deque([(0, OFF, Clock(0, 0, 0))], kept))

    def tuned(self, radio: Radio, now: int) -> None:
        self._tunings[radio.node].append((now, radio.listening, copy.copy(radio.clock)))

    def assessed(self, node: int, start: int, end: int, channel: int, busy: bool) -> None:
        self._spans[node].append(Span("assessing", start, end, channel, busy))

    def awaited_ack(self, frame: Transmission, until: int) -> None:
        self._spans[frame.sender].append(Span("listening", frame.end, until, frame.channel))

    def took(self, node: int, frame: Transmission) -> None:
        self._spans[node].append(Span("receiving", frame.start, frame.end, frame.channel, frame))

    def add(self, record: StepRecord) -> None:
        for frame in record.frames:
            when = frame.start, frame.end, frame.channel
            self._spans[frame.sender].append(Span("sending", *when, frame))
            if frame.addressee is not None and frame.fate != "received":
                self._spans[frame.addressee].append(Span("lost", *when, frame))

    def row(
        self, node: int, start: int, end: int, on_air: Sequence[Transmission]
    ) -> dict[str, Any]:
        """A node's spans between these times. Nothing is kept from before the row's `since`."""
        spans, tunings = list(self._spans[node]), list(self._tunings[node])
        since = max(tunings[0][0], spans[0].end if len(spans) == self._spans[node].maxlen else 0)
        spans += [
            Span("sending", frame.start, end, frame.channel, frame)
            for frame in on_air
            if frame.sender == node and frame.start < end
        ]
        listening = list(islice(_listening(tunings, max(start, since), end), _MOST_WINDOWS))
        if len(listening) == _MOST_WINDOWS:
            since, listening = end, []
        shown = (
            each for each in listening + spans if each.end > max(start, since) and each.start < end
        )
        return {"node": node, "since": since, "spans": [_described(each) for each in shown]}


def _listening(tunings: list[tuple[int, Listen, Clock]], start: int, end: int) -> Iterator[Span]:
    for (first, listen, clock), (last, *_) in pairwise([*tunings, (end, OFF, tunings[0][2])]):
        if (first := max(first, start)) >= (last := min(last, end)):
            continue
        if listen.channel is not None:
            yield Span("listening", first, last, listen.channel)
        for each in listen.windows:
            period = each.period or LATEST_US
            earliest = each.start + max((clock.read(first) - each.start) // period, 0) * period
            for opens in range(earliest, clock.read(last), period):
                times = (
                    max(clock.time_of(opens), first),
                    min(clock.time_of(opens + each.length), last),
                )
                if times[0] < times[1]:
                    yield Span("listening", *times, windows.channel_at([each], opens) or 0)


def _described(span: Span) -> dict[str, Any]:
    described = {"kind": span.kind, "start": span.start, "end": span.end, "channel": span.channel}
    if not isinstance(frame := span.about, Transmission):
        return described | {"busy": frame}
    return described | {
        "sender": frame.sender,
        "to": frame.addressee,
        "is_broadcast": frame.to == BROADCAST,
        "is_ack": frame.is_ack,
        "bytes": len(frame.data),
        "fate": frame.fate,
        "receivers": frame.receivers,
    }
