"""Steps of the page's own length. Where the emulator's are cut changes nothing in a run."""

from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.settings import microseconds
from spatial_csma.live.director import Stride


class Strides:
    def __init__(self, emulator: NodeEmulator) -> None:
        self._emulator = emulator
        self._wants_event = False
        emulator.observers.append(self._observe)

    def begin(self, stride: Stride) -> None:
        emulator = self._emulator
        self._wants_event, emulator.until = stride == "event", emulator.world.duration_us
        if stride == "event":
            self._aim_at_event()
        elif stride is not None:
            emulator.until = min(emulator.now + microseconds(stride), emulator.until)

    def go_on(self) -> bool:
        if self._wants_event:
            self._aim_at_event()
        return self._emulator.now < self._emulator.until

    def _aim_at_event(self) -> None:
        emulator = self._emulator
        emulator.until = min(max(emulator.next_due, emulator.now) + 1, emulator.world.duration_us)

    def _observe(self, stretch: Stretch) -> None:
        if self._wants_event and (stretch.exchanges or stretch.frames):
            self._wants_event, self._emulator.until = False, stretch.end
