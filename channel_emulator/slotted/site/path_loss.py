"""Links on a map: standing still, on a torus, or moving."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.site.motion import Movers
from channel_emulator.site.path_loss import Shadowing, lengths_of
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.base import LinkBudget, Site

STILL = -1


@dataclass(frozen=True, eq=False)
class Motion:
    """Each end of a link starts where the layout has it, and is carried along by a mover."""

    movers: Movers
    carriers: Indices
    """A row for the transmitters and one for the receivers: a mover's number, or STILL."""
    enters_s: Mapping[int, float] = field(default_factory=dict)
    """For each link that is not there from the start, when both its ends are."""

    def carriers_at(self, time_s: float) -> Floats:
        """The position of each end's mover, or zero for an end that stands still."""
        is_carried = (self.carriers != STILL)[..., np.newaxis]
        return np.asarray(self.movers.positions_at(time_s)[self.carriers] * is_carried)


class PathLossSite(Site):
    positions: Floats
    receivers: Floats

    def __init__(
        self,
        layout: Layout,
        budget: LinkBudget,
        channel: ChannelSettings,
        seed: int,
        motion: Motion | None = None,
        torus_side: float | None = None,
    ) -> None:
        super().__init__(layout, budget)
        self.torus_side = torus_side
        self._point_length = channel.link_distance if layout.receivers is None else None
        self._shadowing = Shadowing(channel, seed, self.links)
        self._motion = motion
        if motion:
            self.changes_until_s = motion.movers.end_s
            self._offsets = np.stack([self.positions, self.receivers]) - motion.carriers_at(0)

    def at(self, time_s: float) -> "PathLossSite":
        if self._motion is None:
            return self
        moment = self._moment()
        moment.positions, moment.receivers = self._motion.carriers_at(time_s) + self._offsets
        return moment

    def _path_gains(self, receivers: Indices, transmitters: Indices) -> Floats:
        distances = self.distances(receivers, transmitters)
        if self.shared:
            receivers = self.shared.path_owners(receivers, transmitters)
        # Two links share one draw of shadowing, whichever of them sends.
        return self.budget.path_gains(distances, self._shadowing.between(receivers, transmitters))

    def distances(self, receivers: Indices, transmitters: Indices) -> Floats:
        apart = lengths_of(self.shortest(self.receivers[receivers] - self.positions[transmitters]))
        if self._point_length is not None:
            apart[receivers == transmitters] = self._point_length
        return apart
