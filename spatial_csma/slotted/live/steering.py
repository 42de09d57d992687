"""A click on a link becomes an ordinary scheduled fault, so the stored scenario repeats it."""

import numpy as np

from channel_emulator.slotted.faults.base import Fault, Scope
from channel_emulator.slotted.faults.kinds import Crash, Jammer
from channel_emulator.slotted.schedule import FaultSchedule


class Steering:
    """Each action changes the schedule from `slot` on, which has not begun."""

    def __init__(self, schedule: FaultSchedule) -> None:
        self._schedule, self._ids = schedule, schedule.site.ids
        self._targets: dict[tuple[int, tuple[float, ...]], set[int]] = {}
        """The links that were jammed, by the jammer's first slot and position. They may move."""

    def crash(self, link: int, slot: int) -> None:
        if all(crash.until is not None for crash in self._crashes(link, slot)):
            self._schedule.add(Crash(links=[self._ids[link]], at=slot))

    def restart(self, link: int, slot: int) -> None:
        if not (crashes := self._crashes(link, slot)):
            self._schedule.add(Crash(links=[self._ids[link]], at=slot, until=slot + 1))
        for crash in crashes:
            self._end(crash, slot)
            if others := [other for other in crash.links if str(other) != self._ids[link]]:
                self._schedule.add(Crash(links=others, at=slot, until=crash.until))

    def jam(self, link: int, slot: int) -> None:
        """The jammer stands at the link's receiver, or has no position where there is no map."""
        if any(link in links for _, links in self.jammers_in(slot)):
            return
        if (receivers := self._schedule.site.receivers) is None:
            self._schedule.add(Jammer(links=[self._ids[link]], at=slot))
        else:
            key = slot, tuple(position := receivers[link].tolist())
            self._targets[key] = {link, *self._targets.get(key, ())}
            self._schedule.add(Jammer(position=position, at=slot))

    def unjam(self, link: int, slot: int) -> None:
        for jammer, links in self.jammers_in(slot):
            if link in links:
                end = self._end(jammer, slot)
                if jammer.position is None and len(links) > 1 and end != jammer.until:
                    others = [self._ids[other] for other in sorted(links - {link})]
                    self._schedule.add(jammer.model_copy(update={"links": others, "at": end}))

    def jammers_in(self, slot: int) -> list[tuple[Jammer, set[int]]]:
        """Each jammer in force, with the links that it sits on. Any thread may ask."""
        return [
            (fault, self._links_under(fault, scope))
            for fault, scope in self._schedule.scoped
            if isinstance(fault, Jammer) and fault.at <= slot < (fault.until or slot + 1)
        ]

    def _links_under(self, jammer: Jammer, scope: Scope) -> set[int]:
        receivers = scope.site.receivers
        if jammer.position is None or receivers is None:
            return set(scope.links)
        there = np.flatnonzero((receivers == [*jammer.position, 0.0][:3]).all(axis=1))
        return {*there.tolist(), *self._targets.get((jammer.at, tuple(jammer.position)), ())}

    def _crashes(self, link: int, slot: int) -> list[Crash]:
        in_force = self._schedule.in_force(slot)
        return [each for each, scope in in_force if isinstance(each, Crash) and link in scope.links]

    def _end(self, fault: Fault, slot: int) -> int:
        until = max(slot, fault.at + 1)
        self._schedule.replace(fault, fault.model_copy(update={"until": until}))
        return until
