"""The rules by which other simulators give a path its level and its delivery ratio."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from scipy import special

from channel_emulator.geometry import SAME_POSITION, Floats

Share = Annotated[float, Meta(ge=0, le=1)]
Metres = Annotated[float, Meta(ge=0, le=1e15)]
Level = Annotated[float, Meta(ge=-300, le=100)]

_NEAREST_DBM, _FARTHEST_DBM = -10, -95
_NORMAL_POINTS, _NORMAL_WEIGHTS = special.roots_hermitenorm(64)


class _Law(Struct, frozen=True, forbid_unknown_fields=True, tag=str.lower, tag_field="kind"):
    """`over` gives the dBm at these distances, -inf for no path, and the ratios there."""


class Fixed(_Law, frozen=True):
    level_dbm: Level
    ratio: Share

    def over(self, metres: Floats) -> tuple[Floats, Floats]:
        return np.full(len(metres), self.level_dbm), np.full(len(metres), self.ratio)


class Disc(_Law, frozen=True):
    """UDGM. Losses grow with the square of the distance, and the level falls in a straight line."""

    range_m: Metres
    interference_m: Metres
    """Up to here, a frame from beyond the range still interferes."""
    centre_ratio: Share
    edge_ratio: Share
    power_dbm: Level = 0.0

    def over(self, metres: Floats) -> tuple[Floats, Floats]:
        part = np.minimum(metres / max(self.range_m, SAME_POSITION), 1)
        levels = self.power_dbm + _NEAREST_DBM + part * (_FARTHEST_DBM - _NEAREST_DBM)
        ratios = self.centre_ratio + part**2 * (self.edge_ratio - self.centre_ratio)
        couples = metres <= max(self.range_m, self.interference_m)
        return np.where(couples, levels, -np.inf), np.where(metres <= self.range_m, ratios, 0.0)


class Logistic(_Law, frozen=True):
    """LogisticLoss. The ratio is the logistic function's mean over a frame's normal deviation."""

    range_m: Metres
    edge_dbm: Level
    inflection_dbm: Level
    exponent: Annotated[float, Meta(gt=0, le=10)]
    deviation_db: Annotated[float, Meta(ge=0, le=30)]
    best_ratio: Share = 1.0

    def over(self, metres: Floats) -> tuple[Floats, Floats]:
        levels, ratios = np.full(len(metres), -np.inf), np.zeros(len(metres))
        near = metres < self.range_m
        levels[near] = self.edge_dbm - 10 * self.exponent * np.log10(metres[near] / self.range_m)
        margins = levels[near, np.newaxis] - self.inflection_dbm
        chances = special.expit(margins + self.deviation_db * _NORMAL_POINTS)
        ratios[near] = self.best_ratio * np.average(chances, 1, _NORMAL_WEIGHTS)
        return levels, ratios


Law = Fixed | Disc | Logistic
