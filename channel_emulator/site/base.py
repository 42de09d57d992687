"""What every kind of site provides."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.site.neighbours import Neighbourhood


class Site(ABC):
    """Pairs are two arrays of link numbers: whose receiver, and whose transmitter."""

    links: int
    positions: Floats
    """One row of x, y, z for each link's transmitter."""
    receivers: Floats

    @abstractmethod
    def mean_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        """The mean received power, which is 1 at distance 1."""

    @abstractmethod
    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        """As a surveyor would give them."""

    @abstractmethod
    def distances_from(self, point: list[float]) -> Floats:
        """To each link's receiver."""

    @abstractmethod
    def _find_neighbours(self) -> Neighbourhood: ...

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return self._find_neighbours()

    @cached_property
    def own_gains(self) -> Floats:
        own = np.arange(self.links)
        return self.mean_gains(own, own)

    @cached_property
    def lengths(self) -> Floats:
        own = np.arange(self.links)
        return self.distances(own, own)

    def interfering_pairs(self, interference: str) -> tuple[Indices, Indices]:
        """Every (receiver, other transmitter) that counts, by receiver. With "all", N^2 of them."""
        if interference == "close-in":
            return self.neighbourhood.edges
        receivers, transmitters = np.nonzero(~np.eye(self.links, dtype=bool))
        return receivers, transmitters
