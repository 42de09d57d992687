"""The journal of real events, such as a lost agent. With the scenario, it replays a run."""

import json
import typing
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from air_interface.errors import InputError
from channel_emulator.lockstep.presence import Event, Incident
from channel_emulator.world import World
from spatial_csma.results.files import writing

INCIDENTS_FILE = "incidents.jsonl"


def append_incidents(run_folder: Path, incidents: Sequence[Incident], world: World) -> None:
    if not incidents:
        return
    path = run_folder / INCIDENTS_FILE
    with writing(path), path.open("a", encoding="utf-8") as file:
        for incident in incidents:
            entry = {world.step_noun: incident.step, "seq": incident.seq}
            who = {world.noun: world.ids[incident.member], "event": incident.event}
            file.write(json.dumps(entry | who) + "\n")


def read_incidents(run_folder: Path, world: World) -> Iterator[Incident]:
    path = run_folder / INCIDENTS_FILE
    if not path.exists():
        return
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                if entry["event"] not in typing.get_args(Event):
                    raise ValueError(entry["event"])
                step, member = int(entry[world.step_noun]), world.numbers[entry[world.noun]]
                yield Incident(step, int(entry["seq"]), member, entry["event"])
            except (ValueError, KeyError, TypeError):
                # A killed run may leave half a line, for a step that is not in the trace.
                if line.strip() and line.endswith("\n"):
                    raise InputError(
                        f"{path}, line {number}: not an incident of this run"
                    ) from None


def lost_spans(incidents: Iterable[Incident]) -> Iterator[tuple[int, int, int | None]]:
    """Each member whose agent was lost, with the first step without it and the first after."""
    since: dict[int, int] = {}
    for incident in incidents:
        if incident.event == "lost":
            since.setdefault(incident.member, incident.step)
        elif incident.event == "rejoined" and incident.member in since:
            yield incident.member, since.pop(incident.member), incident.step + 1
    yield from ((member, start, None) for member, start in since.items())
