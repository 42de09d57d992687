"""A click on a link becomes an ordinary scheduled fault, so the stored scenario repeats it."""

from typing import Literal

from channel_emulator.faults.base import Fault
from channel_emulator.faults.crash import Crash
from channel_emulator.faults.jammer import Jammer
from channel_emulator.faults.schedule import FaultSchedule
from channel_emulator.world import World

Action = Literal["crash", "restart", "jam", "unjam"]


def carry_out(action: Action, link: int, slot: int, schedule: FaultSchedule, world: World) -> None:
    """Change the schedule from `slot` on, which has not begun."""
    name, position = world.layout.ids[link], world.site.receivers[link].tolist()
    in_force = schedule.in_force(slot)
    crashes = [
        fault for fault, scope in in_force if isinstance(fault, Crash) and link in scope.links
    ]
    jammers = [f for f, _ in in_force if isinstance(f, Jammer) and f.position == position]
    if action == "crash" and not crashes:
        schedule.add(Crash(links=[name], at=slot))
    elif action == "restart" and not crashes:
        schedule.add(Crash(links=[name], at=slot, until=slot + 1))
    elif action == "restart":
        for crash in crashes:
            _end(crash, slot, schedule)
            if others := [other for other in crash.links if str(other) != name]:
                schedule.add(Crash(links=others, at=slot, until=crash.until))
    elif action == "jam" and not jammers:
        schedule.add(Jammer(position=position, at=slot))
    elif action == "unjam":
        for jammer in jammers:
            _end(jammer, slot, schedule)


def _end(fault: Fault, slot: int, schedule: FaultSchedule) -> None:
    schedule.replace(fault, fault.model_copy(update={"until": max(slot, fault.at + 1)}))
