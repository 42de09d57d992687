"""Links on a map: standing still, on a torus, or moving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.motion import Movers
from channel_emulator.site.path_loss import PathLossPaths, lengths_of
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site import neighbours
from channel_emulator.slotted.site.base import LinkBudget, Site

STILL = -1


class PathLossSite(Site):
    """The nodes of its paths are the links' transmitters, and then their receivers."""

    positions: Floats
    receivers: Floats

    def __init__(
        self,
        layout: Layout,
        budget: LinkBudget,
        channel: ChannelSettings,
        seed: int,
        movers: Movers | None = None,
    ) -> None:
        super().__init__(layout, budget)
        self._point_length = channel.link_distance if layout.receivers is None else None
        self._shadowed = bool(channel.shadowing_db)
        self._paths = PathLossPaths(
            movers or np.vstack([self.positions, self.receivers]),
            channel,
            seed,
            budget.frequency_mhz,
        )

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        distances = self.distances(receivers, transmitters)
        if self._shadowed and self.shared:
            receivers = self.shared.path_owners(receivers, transmitters)
        # Two links share one draw, which is that of their transmitters.
        return self._paths.gains_over(distances, receivers, transmitters)

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        offsets = self.shortest(self.receivers[receivers] - self.positions[transmitters])
        apart = lengths_of(offsets)
        if self._point_length is not None:
            apart[receivers == transmitters] = self._point_length
        return apart


class TorusSite(PathLossSite):
    """A square whose opposite edges meet, so that no link lies at an edge."""

    def __init__(
        self, layout: Layout, budget: LinkBudget, channel: ChannelSettings, seed: int, side: float
    ) -> None:
        super().__init__(layout, budget, channel, seed)
        self.side = side

    def shortest(self, offsets: Floats) -> Floats:
        flat = offsets[..., :2]
        return np.concatenate([flat - self.side * np.rint(flat / self.side), offsets[..., 2:]], -1)

    @cached_property
    def neighbourhood(self) -> neighbours.Neighbourhood:
        if self.budget.unit_dbm is not None:
            return super().neighbourhood
        return neighbours.within_radius(self.ids, self.positions, self.budget.reach, self.side)


@dataclass(frozen=True, eq=False)
class Motion:
    """Each end of a link starts where the layout has it, and is carried along by a mover."""

    movers: Movers
    carriers: Indices
    """A row for the transmitters and one for the receivers: a mover's number, or STILL."""
    enters_s: Mapping[int, float] = field(default_factory=dict)
    """For each link that is not there from the start, when both its ends are."""


class _CarriedEnds:
    """The links' ends as `Movers`: first the transmitters, and then the receivers."""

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
        self,
        layout: Layout,
        budget: LinkBudget,
        channel: ChannelSettings,
        seed: int,
        motion: Motion,
    ) -> None:
        super().__init__(layout, budget, channel, seed, _CarriedEnds(layout, motion))
        self.changes_until_s = self._paths.changes_until_s

    def at(self, time_s: float) -> "MovingSite":
        moment, ends = self._moment(), self._paths.positions_at(time_s)
        moment.positions, moment.receivers = ends[: self.links], ends[self.links :]
        return moment
