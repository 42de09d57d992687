"""Everything that decides a run's outcome, as the emulator needs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from air_interface.messages import Setting
from channel_emulator.faults.base import Fault
from channel_emulator.geometry import Floats, Layout
from channel_emulator.settings import ChannelSettings, TimingSettings, TrafficSettings
from channel_emulator.site.base import Site
from channel_emulator.site.path_loss import PathLossSite


@dataclass(frozen=True, eq=False)
class World:
    seed: int
    layout: Layout
    channel: ChannelSettings
    traffic: TrafficSettings
    timing: TimingSettings
    macs: Sequence[dict[str, Setting]]
    """For each link, what its agent is told to run. The emulator never looks inside."""
    faults: Sequence[Fault] = ()

    @property
    def links(self) -> int:
        return len(self.layout.ids)

    @cached_property
    def site(self) -> Site:
        return PathLossSite(self.layout, self.channel, self.seed)

    @cached_property
    def rates(self) -> Floats:
        return np.broadcast_to(np.array(self.traffic.rate, np.float64), self.links).copy()
