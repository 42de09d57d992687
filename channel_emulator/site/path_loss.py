"""Gains from positions: path loss, and shadowing that is drawn once for each pair."""

import numpy as np
from scipy import special

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout
from channel_emulator.settings import ChannelSettings
from channel_emulator.site.base import Site
from channel_emulator.site.budget import Budget


class PathLossSite(Site):
    positions: Floats
    receivers: Floats

    def __init__(self, layout: Layout, budget: Budget, channel: ChannelSettings, seed: int) -> None:
        super().__init__(layout, budget)
        self._point_length = channel.link_distance if layout.receivers is None else None
        self._shadowing_db = channel.shadowing_db
        self._keys = draws.link_keys(seed, Stream.SHADOWING, self.links)

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        gains = self.distances(receivers, transmitters) ** -self.budget.exponent
        if self._shadowing_db:
            if self.shared:
                receivers = self.shared.path_owners(receivers, transmitters)
            # An obstacle between two links is there in both directions.
            low, high = np.minimum(receivers, transmitters), np.maximum(receivers, transmitters)
            normal = special.ndtri(np.maximum(draws.uniform(self._keys[low], 0, high), 2.0**-53))
            gains *= 10 ** (self._shadowing_db * normal / 10)
        return gains

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        offsets = self.shortest(self.receivers[receivers] - self.positions[transmitters])
        # One link may send from where another receives, as in a relay.
        apart: Floats = np.maximum(np.sqrt((offsets * offsets).sum(axis=-1)), SAME_POSITION)
        if self._point_length is not None:
            apart[receivers == transmitters] = self._point_length
        return apart
