"""The data channel: draw a gain for every pair that matters, and compare each SINR with T."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.fading import fading_bits, fading_of
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.faults.base import Fault, Scope
from channel_emulator.slotted.world import LinkWorld

# Pairs handled at once under interference = "all", which bounds its memory.
_BATCH_PAIRS = 1 << 16
# With few pairs, numpy's cost per call outweighs its cost per pair, so all are drawn, slots ahead.
_FEW_PAIRS = 256
_SLOTS_AHEAD = 64

_Pairs = tuple[Indices, Indices, Floats]
"""Receivers, transmitters, and a gain or power for each pair."""
_Powers = list[tuple[int, float, float]]
"""Each sender, its signal, and its interference."""
Levels = dict[int, tuple[float, float]]
"""Each sender's signal and interference, in decibels."""


class DataChannel:
    def __init__(self, world: LinkWorld) -> None:
        self.site = world.site
        """The site as it is in this slot. The core replaces it if it changes."""
        self._links = world.links
        self._threshold = world.channel.sir_threshold
        self._noise = world.site.data_noise
        self._close_in = world.channel.interference == "close-in"
        self._coherence = world.channel.coherence_slots
        self._fading = fading_of(world.channel)
        self._keys = draws.link_keys(world.seed, Stream.FADING, world.links)
        self._turn_keys = draws.link_keys(world.seed, Stream.SHARED_RADIO, world.links)
        self._loss_keys = draws.link_keys(world.seed, Stream.BIT_ERRORS, world.links)
        self._ahead: tuple[int, Floats] | None = None
        """A batch's number, and its powers by slot and pair."""
        # Mean gains are kept for every pair that can matter, unless those change or are too many.
        self._pairs: _Pairs | None = None
        if self.site.is_static and (self._close_in or world.links**2 <= _BATCH_PAIRS):
            own = np.arange(world.links)
            others = self.site.interfering_pairs(world.channel.interference)
            receivers, transmitters = (np.append(side, own) for side in others)
            self._pairs = receivers, transmitters, self.site.mean_gains(receivers, transmitters)
        self._few: tuple[list[list[tuple[int, int]]], int] | None = None
        """Each link's (interferer, pair) list, and where the own pairs begin, if pairs are few."""
        if self._pairs and len(self._pairs[0]) <= _FEW_PAIRS:
            interferers: list[list[tuple[int, int]]] = [[] for _ in range(world.links)]
            for pair, (link, other) in enumerate(zip(*np.array(others).tolist(), strict=True)):
                interferers[link].append((other, pair))
            self._few = interferers, len(others[0])

    def one_frame_each(self, slot: int, links: list[int], urgency: list[int]) -> list[int]:
        """Where links want one node to send, the most urgent gets it, and a draw settles ties."""
        assert self.site.shared is not None
        ranks = draws.uniform(self._turn_keys[links], slot, 0) + urgency
        return self.site.shared.one_frame_each(links, ranks.tolist())

    def received(
        self,
        slot: int,
        senders: list[int],
        faults: Sequence[tuple[Fault, Scope]] = (),
        levels: Levels | None = None,
    ) -> list[int]:
        """The senders whose own receiver decodes their frame. `levels` is filled in if given."""
        if not senders:
            return []
        if self._few and not faults:
            powers = self._among_few(slot, senders)
        else:
            powers = self._in_arrays(slot, np.array(senders), faults)
        threshold, noise = self._threshold, self._noise
        links = [link for link, signal, rest in powers if signal >= threshold * (rest + noise)]
        if (ratios := self.site.own_ratios) is not None:
            arrives = draws.uniform(self._loss_keys, slot, 0) < ratios
            links = [link for link in links if arrives[link]]
        if levels is not None:
            decibels = self.site.budget.decibels_of
            levels.update({link: (decibels(own), decibels(rest)) for link, own, rest in powers})
        if self.site.shared:
            return self.site.shared.received(senders, links, {link: own for link, own, _ in powers})
        return links

    def _among_few(self, slot: int, senders: list[int]) -> _Powers:
        """The same sums as in arrays, in the same order, without numpy's cost for each call."""
        assert self._few and self._pairs
        interferers, first_own = self._few
        powers: Any = self._drawn_ahead(slot, self._pairs).data  # a memoryview gives plain floats
        sending = set(senders)
        found = []
        for link in senders:
            interference = 0.0
            for other, pair in interferers[link]:
                if other in sending:
                    interference += powers[pair]
            found.append((link, powers[first_own + link], interference))
        return found

    def _in_arrays(
        self, slot: int, active: Indices, faults: Sequence[tuple[Fault, Scope]]
    ) -> _Powers:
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
                bits = fading_bits(self._keys[active], slot, scope.key, self._coherence)
                interference[active] += outside * self._fading.gains(bits)
        columns = (column.tolist() for column in (active, signal[active], interference[active]))
        return list(zip(*columns, strict=True))

    def _active_pairs(self, slot: int, active: Indices) -> Iterator[_Pairs]:
        """The pairs among the active links, in batches, with their faded powers."""
        if self._pairs:
            receivers, transmitters, gains = self._pairs
            both = self._both_send(active, receivers, transmitters)
            ends = receivers[both], transmitters[both]
            if self._few:
                yield *ends, self._drawn_ahead(slot, self._pairs)[both]
            else:
                yield *ends, self._faded(slot, *ends, gains[both])
        elif self._close_in:
            links, others = self.site.neighbourhood.edges
            both = self._both_send(active, links, others)
            ends = np.append(links[both], active), np.append(others[both], active)
            yield *ends, self._faded(slot, *ends, self.site.mean_gains(*ends))
        else:
            rows = max(1, _BATCH_PAIRS // len(active))
            for first in range(0, len(active), rows):
                batch = active[first : first + rows]
                ends = np.repeat(batch, len(active)), np.tile(active, len(batch))
                yield *ends, self._faded(slot, *ends, self.site.mean_gains(*ends))

    def _both_send(self, active: Indices, receivers: Indices, transmitters: Indices) -> Indices:
        sending = np.zeros(self._links, bool)
        sending[active] = True
        return np.flatnonzero(sending[receivers] & sending[transmitters])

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
        if self.site.shared:
            receivers = self.site.shared.path_owners(receivers, transmitters)
        if self._coherence > 1:
            bits = fading_bits(self._keys[receivers], slots, transmitters, self._coherence)
        else:  # the same draws as `fading_bits`, but each link's key is stepped only once
            bits = draws.step(draws.step(self._keys, slots)[..., receivers], transmitters)
        return gains * self._fading.gains(bits)
