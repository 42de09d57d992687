"""Everything that decides a run's outcome, as the emulator needs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from air_interface.messages import Setting
from channel_emulator.airtime import Airtime
from channel_emulator.faults.base import Fault
from channel_emulator.geometry import Floats, Layout
from channel_emulator.settings import (
    ChannelSettings,
    RadioSettings,
    TimingSettings,
    TrafficSettings,
)
from channel_emulator.site.base import Site


@dataclass(frozen=True, eq=False)
class World:
    seed: int
    layout: Layout
    site: Site
    """At the start of the run."""
    channel: ChannelSettings
    traffic: TrafficSettings
    timing: TimingSettings
    macs: Sequence[dict[str, Setting]]
    """For each link, what its agent is told to run. The emulator never looks inside."""
    faults: Sequence[Fault] = ()
    radio: RadioSettings | None = None

    @property
    def links(self) -> int:
        return len(self.layout.ids)

    def slot_s(self, mini_slots: int) -> float:
        """A slot's length in the site's time."""
        airtime = Airtime.of(self.radio, mini_slots)
        return sum(airtime) / 1e6 if airtime else self.timing.slot_ms / 1000

    @cached_property
    def rates(self) -> Floats:
        return np.broadcast_to(np.array(self.traffic.rate, np.float64), self.links).copy()
