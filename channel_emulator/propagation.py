"""Mean gains: path loss, and shadowing that is drawn once for each pair."""

import numpy as np
from scipy import special

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import Floats, Indices
from channel_emulator.world import World


class Propagation:
    def __init__(self, world: World) -> None:
        self._world = world
        self._keys = draws.link_keys(world.seed, Stream.SHADOWING, world.links)

    def mean_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        channel = self._world.channel
        gains = (
            self._world.geometry.distances(receivers, transmitters) ** -channel.path_loss_exponent
        )
        if channel.shadowing_db:
            # An obstacle between two links is there in both directions.
            low, high = np.minimum(receivers, transmitters), np.maximum(receivers, transmitters)
            normal = special.ndtri(np.maximum(draws.uniform(self._keys[low], 0, high), 2.0**-53))
            gains *= 10 ** (channel.shadowing_db * normal / 10)
        return gains

    def interfering_pairs(self) -> tuple[Indices, Indices]:
        """Every (receiver, other transmitter) that counts, by receiver. With "all", N^2 of them."""
        if self._world.channel.interference == "close-in":
            return self._world.geometry.edges
        receivers, transmitters = np.nonzero(~np.eye(self._world.links, dtype=bool))
        return receivers, transmitters
