"""The data slot: draw a gain for every pair that matters, and compare each SIR with T."""

from collections.abc import Iterator, Sequence

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.fading import fading_of
from channel_emulator.faults.base import Fault, Scope
from channel_emulator.geometry import Floats, Indices
from channel_emulator.world import World

# Pairs handled at once under interference = "all", which bounds its memory.
_BATCH_PAIRS = 1 << 16
# With few pairs, numpy's cost per call outweighs its cost per pair, so all are drawn, slots ahead.
_FEW_PAIRS = 256
_SLOTS_AHEAD = 64

_Pairs = tuple[Indices, Indices, Floats]
"""Receivers, transmitters, and a gain or power for each pair."""


class DataChannel:
    def __init__(self, world: World) -> None:
        self._links = world.links
        self._threshold = world.channel.sir_threshold
        self._noise = world.channel.noise
        self._fading = fading_of(world.channel)
        self._site = world.site
        self._keys = draws.link_keys(world.seed, Stream.FADING, world.links)
        self._ahead: tuple[int, Floats] | None = None
        """A batch's number, and its powers by slot and pair."""
        # Mean gains are kept for every pair that can matter, unless those are too many.
        self._pairs: _Pairs | None = None
        if world.channel.interference == "close-in" or world.links**2 <= _BATCH_PAIRS:
            own = np.arange(world.links)
            receivers, transmitters = (
                np.append(i, own) for i in self._site.interfering_pairs(world.channel.interference)
            )
            self._pairs = (
                receivers,
                transmitters,
                self._site.mean_gains(receivers, transmitters),
            )

    def received(
        self, slot: int, senders: list[int], faults: Sequence[tuple[Fault, Scope]] = ()
    ) -> list[int]:
        """The senders whose own receiver decodes their frame."""
        if not senders:
            return []
        active = np.array(senders)
        signal, interference = np.zeros(self._links), np.zeros(self._links)
        for receivers, transmitters, power in self._active_pairs(slot, active):
            for fault, scope in faults:
                power *= fault.shielding(scope, receivers, transmitters)
            own = receivers == transmitters
            signal[receivers[own]] = power[own]
            power[own] = 0.0
            interference += np.bincount(receivers, power, self._links)
        for fault, scope in faults:
            if np.any(outside := fault.outside_power(scope, active)):
                # The fault's key stands in for a transmitter's number.
                bits = draws.step(draws.step(self._keys[active], slot), scope.key)
                interference[active] += outside * self._fading.gains(bits)
        decoded = signal >= self._threshold * (interference + self._noise)
        links: list[int] = active[decoded[active]].tolist()
        return links

    def _active_pairs(self, slot: int, active: Indices) -> Iterator[_Pairs]:
        """In batches, with their faded powers."""
        if self._pairs is None:
            rows = max(1, _BATCH_PAIRS // len(active))
            for first in range(0, len(active), rows):
                batch = active[first : first + rows]
                ends = np.repeat(batch, len(active)), np.tile(active, len(batch))
                yield *ends, self._faded(slot, *ends, self._site.mean_gains(*ends))
            return
        receivers, transmitters, gains = self._pairs
        sending = np.zeros(self._links, bool)
        sending[active] = True
        both = (sending[receivers] & sending[transmitters]).nonzero()
        ends = receivers[both], transmitters[both]
        if len(gains) <= _FEW_PAIRS:
            yield *ends, self._drawn_ahead(slot, self._pairs)[both]
        else:
            yield *ends, self._faded(slot, *ends, gains[both])

    def _drawn_ahead(self, slot: int, pairs: _Pairs) -> Floats:
        batch, row = divmod(slot, _SLOTS_AHEAD)
        if self._ahead is None or self._ahead[0] != batch:
            slots = batch * _SLOTS_AHEAD + np.arange(_SLOTS_AHEAD)[:, np.newaxis]
            self._ahead = batch, self._faded(slots, *pairs)
        powers: Floats = self._ahead[1][row]
        return powers

    def _faded(
        self, slots: int | Indices, receivers: Indices, transmitters: Indices, gains: Floats
    ) -> Floats:
        keys = draws.step(self._keys, slots)[..., receivers]
        return gains * self._fading.gains(draws.step(keys, transmitters))
