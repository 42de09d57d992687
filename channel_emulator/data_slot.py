"""The data slot: draw a gain for every pair that matters, and compare each SIR with T."""

from collections.abc import Iterator, Sequence

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.faults.base import Fault, Scope
from channel_emulator.geometry import Floats, Indices
from channel_emulator.world import World

# Pairs handled at once under interference = "all", which bounds its memory.
_BATCH_PAIRS = 1 << 16


class DataChannel:
    def __init__(self, world: World) -> None:
        self._world = world
        self._threshold = world.channel.sir_threshold
        self._keys = draws.link_keys(world.seed, Stream.FADING, world.links)
        # Mean gains are kept for every pair that can matter, unless those are too many.
        self._pairs: tuple[Indices, Indices, Floats] | None = None
        everyone = np.arange(world.links)
        if world.channel.interference == "close-in":
            receivers, transmitters = (np.append(ends, everyone) for ends in world.geometry.edges)
            self._pairs = receivers, transmitters, self.mean_gains(receivers, transmitters)
        elif world.links**2 <= _BATCH_PAIRS:
            self._pairs = next(self._all_pairs(everyone))

    def mean_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        distances = self._world.geometry.distances(receivers, transmitters)
        return distances**-self._world.channel.path_loss_exponent

    def received(
        self, slot: int, senders: list[int], faults: Sequence[tuple[Fault, Scope]] = ()
    ) -> list[int]:
        """The senders whose own receiver decodes their frame."""
        if not senders:
            return []
        active = np.array(senders)
        links = self._world.links
        slot_keys = draws.step(self._keys, slot)
        signal, interference = np.zeros(links), np.zeros(links)
        for receivers, transmitters, gains in self._active_pairs(active):
            power = gains * self._fading(draws.step(slot_keys[receivers], transmitters))
            for fault, scope in faults:
                power *= fault.shielding(scope, receivers, transmitters)
            own = receivers == transmitters
            signal[receivers[own]] = power[own]
            power[own] = 0.0
            interference += np.bincount(receivers, power, links)
        for fault, scope in faults:
            if np.any(outside := fault.outside_power(scope, active)):
                # The fault's key stands in for a transmitter's number.
                bits = draws.step(slot_keys[active], scope.key)
                interference[active] += outside * self._fading(bits)
        decoded: list[int] = active[(signal >= self._threshold * interference)[active]].tolist()
        return decoded

    def _fading(self, bits: draws.Keys) -> Floats:
        """Rayleigh amplitudes make the power gains exponential."""
        return -np.log1p(-draws.to_unit(bits))

    def _active_pairs(self, active: Indices) -> Iterator[tuple[Indices, Indices, Floats]]:
        if self._pairs is None:
            yield from self._all_pairs(active)
            return
        receivers, transmitters, gains = self._pairs
        sending = np.zeros(self._world.links, bool)
        sending[active] = True
        both = (sending[receivers] & sending[transmitters]).nonzero()
        yield receivers[both], transmitters[both], gains[both]

    def _all_pairs(self, links: Indices) -> Iterator[tuple[Indices, Indices, Floats]]:
        rows = max(1, _BATCH_PAIRS // len(links))
        for first in range(0, len(links), rows):
            batch = links[first : first + rows]
            receivers, transmitters = np.repeat(batch, len(links)), np.tile(links, len(batch))
            yield receivers, transmitters, self.mean_gains(receivers, transmitters)
