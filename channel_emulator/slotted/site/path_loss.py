"""Links on a map. The nodes of its paths are the transmitters, and then the receivers."""

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.movers import Movers
from channel_emulator.site.path_loss import PathLossPaths, lengths_of
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.budget import Budget


class PathLossSite(Site):
    positions: Floats
    receivers: Floats

    def __init__(
        self,
        layout: Layout,
        budget: Budget,
        channel: ChannelSettings,
        seed: int,
        movers: Movers | None = None,
    ) -> None:
        super().__init__(layout, budget)
        self._point_length = channel.link_distance if layout.receivers is None else None
        self._shadowed = bool(channel.shadowing_db)
        self._paths = PathLossPaths(
            movers or np.vstack([self.positions, self.receivers]),
            channel,
            seed,
            budget.frequency_mhz,
        )

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        distances = self.distances(receivers, transmitters)
        if self._shadowed and self.shared:
            receivers = self.shared.path_owners(receivers, transmitters)
        # Two links share one draw, which is that of their transmitters.
        return self._paths.gains_over(distances, receivers, transmitters)

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        offsets = self.shortest(self.receivers[receivers] - self.positions[transmitters])
        apart = lengths_of(offsets)
        if self._point_length is not None:
            apart[receivers == transmitters] = self._point_length
        return apart
