"""Packet arrivals. They do not depend on the MAC, but for saturation, which the ledger tops up."""

import numpy as np
from numpy.typing import NDArray

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import Floats
from channel_emulator.slotted.schedule import FaultSchedule
from channel_emulator.slotted.world import LinkWorld, ListedArrivals

Counts = NDArray[np.int32]
# Arrivals are drawn for this many link-slots at once, which spreads numpy's cost per call.
_ARRIVALS_AHEAD = 4096


class Traffic:
    def __init__(self, world: LinkWorld) -> None:
        self._settings = world.traffic
        self._listed = world.arrivals
        self._keys = draws.link_keys(world.seed, Stream.ARRIVALS, world.links)
        self._bursting: NDArray[np.bool_] | None = None
        self._upcoming: list[dict[int, int]] = []
        """The arrivals of the coming slots, with the latest slot first."""

    def in_slot(self, slot: int, faults: FaultSchedule) -> dict[int, int]:
        """Each link's new packets, at the rates that faults leave. Call it for every slot."""
        if not self._upcoming:
            rates = faults.rates(slot, max(1, _ARRIVALS_AHEAD // len(self._keys)))
            counts = self.arrivals(slot, rates)[::-1]
            upcoming = self._upcoming = [{} for _ in range(len(counts))]
            cells = counts.nonzero()
            for row, link, count in zip(*np.array([*cells, counts[cells]]).tolist(), strict=True):
                upcoming[row][link] = count
        return self._upcoming.pop()

    def arrivals(self, first_slot: int, rates: Floats) -> Counts:
        """Counts for consecutive slots, given a row of rates for each. Call it in slot order."""
        slots = np.arange(first_slot, first_slot + len(rates))[:, np.newaxis]
        if self._listed:
            return _listed(self._listed, first_slot, rates.shape)
        if self._settings.model == "periodic":
            phases = draws.uniform(self._keys, 0, 0)
            due = np.floor((slots + 1) * rates + phases) - np.floor(slots * rates + phases)
            return np.asarray(due, np.int32)
        uniforms = draws.uniform(self._keys, slots, 0)
        if self._settings.model == "poisson":
            return _poisson(uniforms, rates)
        if self._settings.model == "bursty":
            return self._bursty(uniforms, rates)
        return (uniforms < rates).astype(np.int32)

    def _bursty(self, uniforms: Floats, rates: Floats) -> Counts:
        """A two-state Markov source: one packet a slot while on, and on for `rate` of the time."""
        length = self._settings.burst_length
        stays_on = uniforms < 1 - 1 / length
        turns_on = uniforms < rates / (length * (1 - rates))
        counts = np.empty(uniforms.shape, np.int32)
        for row in range(len(counts)):
            if self._bursting is None:
                self._bursting = uniforms[row] < rates[row]
            else:
                self._bursting = np.where(self._bursting, stays_on[row], turns_on[row])
            counts[row] = self._bursting
        return counts


def _listed(listed: ListedArrivals, first_slot: int, shape: tuple[int, ...]) -> Counts:
    rows = slice(*listed.slots.searchsorted([first_slot, first_slot + shape[0]]))
    counts = np.zeros(shape, np.int32)
    np.add.at(counts, (listed.slots[rows] - first_slot, listed.links[rows]), listed.packets[rows])
    return counts


def _poisson(uniforms: Floats, rates: Floats) -> Counts:
    """Inversion: count how many steps of the distribution function lie below the draw."""
    counts = np.zeros(uniforms.shape, np.int32)
    term = np.exp(-rates)
    cumulative = term.copy()
    for count in range(1, 64):  # at the highest rate, the tail beyond is far below 2**-53
        beyond = uniforms >= cumulative
        if not beyond.any():
            break
        counts += beyond
        term *= rates / count
        cumulative += term
    return counts
