"""The random waypoint model: go straight to a random point at a random speed, pause, repeat."""

import math
from typing import NamedTuple

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.geometry import Floats, Indices


class _Legs(NamedTuple):
    """Each mover's present leg."""

    number: Indices
    origin: Floats
    target: Floats
    leaves_s: Floats
    lasts_s: Floats


class RandomWaypoint:
    end_s = math.inf

    def __init__(
        self,
        starts: Floats,
        corners: Floats,
        speeds: tuple[float, float],
        pause_s: float,
        seed: int,
    ) -> None:
        """`corners` are the lowest and the highest x and y. Heights stay as they are."""
        self._corners, self._speeds, self._pause_s = corners, speeds, pause_s
        self._keys = draws.link_keys(seed, Stream.MOTION, len(starts))
        self._first = self._legs(np.zeros(len(starts), np.intp), starts, np.zeros(len(starts)))
        self._recent: list[tuple[float, _Legs]] = []
        """To go on from: one for the air, and one for what agents learn later."""

    def positions_at(self, time_s: float) -> Floats:
        earlier = [entry for entry in self._recent if entry[0] <= time_s]
        start = max(earlier, key=lambda entry: entry[0], default=(0.0, self._first))
        legs = start[1]
        while (done := (next_s := legs.leaves_s + legs.lasts_s + self._pause_s) <= time_s).any():
            following = self._legs(legs.number + 1, legs.target, next_s)
            legs = _Legs._make(
                np.where(done, new.T, old.T).T for new, old in zip(following, legs, strict=True)
            )
        self._recent = [*[e for e in self._recent if e is not start][-1:], (time_s, legs)]
        share = np.minimum((time_s - legs.leaves_s) / legs.lasts_s, 1)[:, np.newaxis]
        return np.asarray(legs.origin + (legs.target - legs.origin) * share)

    def _legs(self, number: Indices, origin: Floats, leaves_s: Floats) -> _Legs:
        x, y, pace = (draws.uniform(self._keys, number, index) for index in range(3))
        (low, high), (slowest, fastest) = self._corners, self._speeds
        target = np.column_stack([low + (high - low) * np.column_stack([x, y]), origin[:, 2]])
        length = np.sqrt(((target - origin) ** 2).sum(axis=1))
        lasts_s = np.maximum(length / (slowest + (fastest - slowest) * pace), 1e-3)
        return _Legs(number, origin, target, leaves_s, lasts_s)
