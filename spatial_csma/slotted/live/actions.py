"""A click on a link becomes an ordinary scheduled fault, so the stored scenario repeats it."""

from channel_emulator.slotted.faults.base import Fault
from channel_emulator.slotted.faults.crash import Crash
from channel_emulator.slotted.faults.schedule import FaultSchedule
from spatial_csma.live.director import Action
from spatial_csma.slotted.live.jamming import Jamming


def carry_out(
    action: Action, link: int, slot: int, schedule: FaultSchedule, jamming: Jamming
) -> None:
    """Change the schedule from `slot` on, which has not begun."""
    ids = schedule.site.ids
    name = ids[link]
    crashes = [
        fault
        for fault, scope in schedule.in_force(slot)
        if isinstance(fault, Crash) and link in scope.links
    ]
    jammers = [(fault, links) for fault, links in jamming.in_slot(slot, schedule) if link in links]
    if action == "crash" and all(crash.until is not None for crash in crashes):
        schedule.add(Crash(links=[name], at=slot))
    elif action == "restart" and not crashes:
        schedule.add(Crash(links=[name], at=slot, until=slot + 1))
    elif action == "restart":
        for crash in crashes:
            _end(crash, slot, schedule)
            if others := [other for other in crash.links if str(other) != name]:
                schedule.add(Crash(links=others, at=slot, until=crash.until))
    elif action == "jam" and not jammers:
        schedule.add(jamming.jammer_for(link, slot, schedule))
    elif action == "unjam":
        for jammer, links in jammers:
            end = _end(jammer, slot, schedule)
            if jammer.position is None and len(links) > 1 and end != jammer.until:
                rest = [ids[other] for other in sorted(links - {link})]
                schedule.add(jammer.model_copy(update={"links": rest, "at": end}))


def _end(fault: Fault, slot: int, schedule: FaultSchedule) -> int:
    until = max(slot, fault.at + 1)
    schedule.replace(fault, fault.model_copy(update={"until": until}))
    return until
