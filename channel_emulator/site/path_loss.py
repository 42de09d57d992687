"""Gains from positions: path loss, and shadowing that is drawn once for each pair."""

import numpy as np
from scipy import special

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout
from channel_emulator.settings import ChannelSettings
from channel_emulator.site.base import Site
from channel_emulator.site.neighbours import Neighbourhood, within_radius


class PathLossSite(Site):
    positions: Floats
    receivers: Floats

    def __init__(self, layout: Layout, channel: ChannelSettings, seed: int) -> None:
        self.links = len(layout.ids)
        self.positions = layout.positions
        self.receivers = layout.positions if layout.receivers is None else layout.receivers
        self._layout = layout
        self._channel = channel
        self._keys = draws.link_keys(seed, Stream.SHADOWING, self.links)

    def mean_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        channel = self._channel
        gains = self.distances(receivers, transmitters) ** -channel.path_loss_exponent
        if channel.shadowing_db:
            # An obstacle between two links is there in both directions.
            low, high = np.minimum(receivers, transmitters), np.maximum(receivers, transmitters)
            normal = special.ndtri(np.maximum(draws.uniform(self._keys[low], 0, high), 2.0**-53))
            gains *= 10 ** (channel.shadowing_db * normal / 10)
        return gains

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        offsets = self.receivers[receivers] - self.positions[transmitters]
        # One link may send from where another receives, as in a relay.
        apart: Floats = np.maximum(np.sqrt((offsets * offsets).sum(axis=-1)), SAME_POSITION)
        if self._layout.receivers is None:
            return np.where(receivers == transmitters, self._channel.link_distance, apart)
        return apart

    def distances_from(self, point: list[float]) -> Floats:
        return np.asarray(np.linalg.norm(self.receivers - [*point, 0.0][:3], axis=1))

    def _find_neighbours(self) -> Neighbourhood:
        return within_radius(self._layout.ids, self.positions, self._channel.close_in_radius)
