"""The paper's control channel: a frame reaches all neighbours, and any two frames collide."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from air_interface.slotted.control import Heard
from channel_emulator.slotted.media.base import (
    Coupling,
    Medium,
    Reception,
    SlotContext,
    decoded,
    sources_of,
)
from channel_emulator.slotted.record import ControlFrame


class IdealMedium(Medium):
    def __init__(self) -> None:
        self._coupling = Coupling(close_in=False)

    def begin_slot(self, context: SlotContext) -> None:
        self._context = context

    def carry(
        self, mini_slot: int, frames: list[ControlFrame], attentive: Iterable[Iterable[int]]
    ) -> Iterable[Reception]:
        near = self._context.near.of
        if self._context.faults or self._context.measures_power:
            return self._link_by_link(mini_slot, frames)
        # With no faults and no powers, all links that hear a frame can share one `Heard`.
        heard: dict[int, Reception] = {}
        sent, collision = Heard(mini_slot, "sent"), Heard(mini_slot, "collision")
        for frame in frames:
            link, alone = frame.sender, decoded(frame, None)
            heard[link] = (link, collision, True) if link in heard else (link, sent, False)
            for link in near[frame.sender]:
                heard[link] = link, collision if link in heard else alone, True
        return heard.values()

    def _link_by_link(self, mini_slot: int, frames: list[ControlFrame]) -> Iterator[Reception]:
        near, faults = self._context.near, self._context.faults
        reaching: dict[int, list[ControlFrame]] = defaultdict(list)
        for frame in frames:
            # A sender is within its own reach: the paper assumes that it notices a collision.
            reaching[frame.sender].append(frame)
            for link in near.of[frame.sender]:
                if not (faults and faults.loses(frame.kind, frame.sender, link)):
                    reaching[link].append(frame)
        for link, heard in reaching.items():
            power_dbm = self._mean_power_dbm(link, heard) if self._context.measures_power else None
            if len(heard) > 1:
                yield link, Heard(mini_slot, "collision", power_dbm=power_dbm), True
            elif heard[0].sender == link:
                yield link, Heard(mini_slot, "sent"), False
            else:
                yield link, decoded(heard[0], power_dbm), True

    def passes(self, kind: str, sender: int, link: int) -> bool:
        faults = self._context.faults
        return not (faults and faults.loses(kind, sender, link))

    def _mean_power_dbm(self, link: int, frames: list[ControlFrame]) -> float | None:
        if not (others := [frame for frame in frames if frame.sender != link]):
            return None
        site = self._context.site
        means = self._coupling.means(site, np.array([link]), sources_of(others))
        return self._coupling.dbm(float(means.sum()))
