"""The data slot: draw a gain for every pair that matters, and compare each SIR with T."""

from collections.abc import Iterator, Sequence

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.fading import fading_of
from channel_emulator.faults.base import Fault, Scope
from channel_emulator.geometry import Floats, Indices
from channel_emulator.propagation import Propagation
from channel_emulator.world import World

# Pairs handled at once under interference = "all", which bounds its memory.
_BATCH_PAIRS = 1 << 16


class DataChannel:
    def __init__(self, world: World) -> None:
        self._links = world.links
        self._threshold = world.channel.sir_threshold
        self._noise = world.channel.noise
        self._fading = fading_of(world.channel)
        self._propagation = Propagation(world)
        self._keys = draws.link_keys(world.seed, Stream.FADING, world.links)
        # Mean gains are kept for every pair that can matter, unless those are too many.
        self._pairs: tuple[Indices, Indices, Floats] | None = None
        if world.channel.interference == "close-in" or world.links**2 <= _BATCH_PAIRS:
            own = np.arange(world.links)
            receivers, transmitters = (
                np.append(i, own) for i in self._propagation.interfering_pairs()
            )
            self._pairs = (
                receivers,
                transmitters,
                self._propagation.mean_gains(receivers, transmitters),
            )

    def received(
        self, slot: int, senders: list[int], faults: Sequence[tuple[Fault, Scope]] = ()
    ) -> list[int]:
        """The senders whose own receiver decodes their frame."""
        if not senders:
            return []
        active = np.array(senders)
        slot_keys = draws.step(self._keys, slot)
        signal, interference = np.zeros(self._links), np.zeros(self._links)
        for receivers, transmitters, gains in self._active_pairs(active):
            power = gains * self._fading.gains(draws.step(slot_keys[receivers], transmitters))
            for fault, scope in faults:
                power *= fault.shielding(scope, receivers, transmitters)
            own = receivers == transmitters
            signal[receivers[own]] = power[own]
            power[own] = 0.0
            interference += np.bincount(receivers, power, self._links)
        for fault, scope in faults:
            if np.any(outside := fault.outside_power(scope, active)):
                # The fault's key stands in for a transmitter's number.
                bits = draws.step(slot_keys[active], scope.key)
                interference[active] += outside * self._fading.gains(bits)
        decoded = signal >= self._threshold * (interference + self._noise)
        links: list[int] = active[decoded[active]].tolist()
        return links

    def _active_pairs(self, active: Indices) -> Iterator[tuple[Indices, Indices, Floats]]:
        if self._pairs is not None:
            receivers, transmitters, gains = self._pairs
            sending = np.zeros(self._links, bool)
            sending[active] = True
            both = (sending[receivers] & sending[transmitters]).nonzero()
            yield receivers[both], transmitters[both], gains[both]
            return
        rows = max(1, _BATCH_PAIRS // len(active))
        for first in range(0, len(active), rows):
            batch = active[first : first + rows]
            receivers, transmitters = np.repeat(batch, len(active)), np.tile(active, len(batch))
            yield receivers, transmitters, self._propagation.mean_gains(receivers, transmitters)
