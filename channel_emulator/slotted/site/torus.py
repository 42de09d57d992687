"""A square whose opposite edges meet, so that no link lies at an edge."""

from functools import cached_property

import numpy as np

from channel_emulator.geometry import Floats, Layout
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site import neighbours
from channel_emulator.slotted.site.budget import Budget
from channel_emulator.slotted.site.path_loss import PathLossSite


class TorusSite(PathLossSite):
    def __init__(
        self, layout: Layout, budget: Budget, channel: ChannelSettings, seed: int, side: float
    ) -> None:
        super().__init__(layout, budget, channel, seed)
        self.side = side

    def shortest(self, offsets: Floats) -> Floats:
        flat = offsets[..., :2]
        return np.concatenate([flat - self.side * np.rint(flat / self.side), offsets[..., 2:]], -1)

    @cached_property
    def neighbourhood(self) -> neighbours.Neighbourhood:
        if self.budget.unit_dbm is not None:
            return super().neighbourhood
        return neighbours.within_radius(self.ids, self.positions, self.budget.reach, self.side)
