"""Path loss between links that move."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.movers import Movers
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.budget import Budget
from channel_emulator.slotted.site.path_loss import PathLossSite

STILL = -1


@dataclass(frozen=True, eq=False)
class Motion:
    """Each end of a link starts where the layout has it, and is carried along by a mover."""

    movers: Movers
    carriers: Indices
    """A row for the transmitters and one for the receivers: a mover's number, or STILL."""
    enters_s: Mapping[int, float] = field(default_factory=dict)
    """For each link that is not there from the start, when both its ends are."""


class _CarriedEnds:
    """As movers: the transmitters, and then the receivers."""

    def __init__(self, layout: Layout, motion: Motion) -> None:
        assert layout.positions is not None
        receivers = layout.positions if layout.receivers is None else layout.receivers
        self.end_s = motion.movers.end_s
        self._movers, self._carriers = motion.movers, motion.carriers.ravel()
        self._carried = (self._carriers != STILL)[:, np.newaxis]
        self._offsets = np.vstack([layout.positions, receivers]) - self._carriers_at(0)

    def positions_at(self, time_s: float) -> Floats:
        return self._carriers_at(time_s) + self._offsets

    def _carriers_at(self, time_s: float) -> Floats:
        return np.asarray(self._movers.positions_at(time_s)[self._carriers] * self._carried)


class MovingSite(PathLossSite):
    def __init__(
        self, layout: Layout, budget: Budget, channel: ChannelSettings, seed: int, motion: Motion
    ) -> None:
        super().__init__(layout, budget, channel, seed, _CarriedEnds(layout, motion))
        self.changes_until_s = self._paths.changes_until_s

    def at(self, time_s: float) -> "MovingSite":
        moment, ends = self._moment(), self._paths.positions_at(time_s)
        moment.positions, moment.receivers = ends[: self.links], ends[self.links :]
        return moment
