"""Jammers that sit on one link: at its receiver, or with no position where there is no map."""

import numpy as np

from channel_emulator.slotted.faults.base import Scope
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.faults.schedule import FaultSchedule


class Jamming:
    def __init__(self) -> None:
        self._put_on: dict[tuple[int, tuple[float, ...]], set[int]] = {}
        """By a jammer's first slot and position, because its link may move away."""

    def jammer_for(self, link: int, slot: int, schedule: FaultSchedule) -> Jammer:
        site = schedule.site
        if site.receivers is None:
            return Jammer(links=[site.ids[link]], at=slot)
        position = site.receivers[link].tolist()
        key = slot, tuple(position)
        self._put_on[key] = {link, *self._put_on.get(key, ())}
        return Jammer(position=position, at=slot)

    def in_slot(self, slot: int, schedule: FaultSchedule) -> list[tuple[Jammer, set[int]]]:
        """Each jammer in force, and the links that it sits on. Any thread may ask."""
        return [
            (fault, self._links_under(fault, scope))
            for fault, scope in schedule.scoped
            if isinstance(fault, Jammer) and fault.at <= slot < (fault.until or slot + 1)
        ]

    def _links_under(self, jammer: Jammer, scope: Scope) -> set[int]:
        receivers = scope.site.receivers
        if jammer.position is None or receivers is None:
            return set(scope.links)
        there = np.flatnonzero((receivers == [*jammer.position, 0.0][:3]).all(axis=1))
        return {*there.tolist(), *self._put_on.get((jammer.at, tuple(jammer.position)), ())}
