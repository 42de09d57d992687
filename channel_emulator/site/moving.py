"""Path loss between links that move."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.settings import ChannelSettings
from channel_emulator.site.budget import Budget
from channel_emulator.site.path_loss import PathLossSite

STILL = -1


class Movers(Protocol):
    @property
    def end_s(self) -> float:
        """From when on nothing moves."""

    def positions_at(self, time_s: float) -> Floats:
        """One row of x, y, z for each mover. A pure function of the time."""


@dataclass(frozen=True, eq=False)
class Motion:
    """Each end of a link starts where the layout has it, and is carried along by a mover."""

    movers: Movers
    carriers: Indices
    """A row for the transmitters and one for the receivers: a mover's number, or STILL."""


class MovingSite(PathLossSite):
    def __init__(
        self, layout: Layout, budget: Budget, channel: ChannelSettings, seed: int, motion: Motion
    ) -> None:
        super().__init__(layout, budget, channel, seed)
        self.changes_until_s = motion.movers.end_s
        self._motion = motion
        self._carried = (motion.carriers != STILL)[..., np.newaxis]
        self._offsets = np.stack([self.positions, self.receivers]) - self._carriers_at(0)

    def at(self, time_s: float) -> "MovingSite":
        moment = self._moment()
        moment.positions, moment.receivers = self._carriers_at(time_s) + self._offsets
        return moment

    def _carriers_at(self, time_s: float) -> Floats:
        positions = self._motion.movers.positions_at(time_s)
        return np.asarray(positions[self._motion.carriers] * self._carried)
