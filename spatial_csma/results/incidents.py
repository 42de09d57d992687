"""The journal of what nobody scheduled. With the scenario, it is enough to replay a run."""

import json
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from channel_emulator.slotted.record import Event, Incident
from spatial_csma.results.files import writing

INCIDENTS_FILE = "incidents.jsonl"


def append_incidents(run_folder: Path, incidents: Sequence[Incident], layout: Layout) -> None:
    if not incidents:
        return
    path = run_folder / INCIDENTS_FILE
    with writing(path), path.open("a", encoding="utf-8") as file:
        for incident in incidents:
            file.write(json.dumps(vars(incident) | {"link": layout.ids[incident.link]}) + "\n")


def read_incidents(run_folder: Path, layout: Layout) -> Iterator[Incident]:
    path = run_folder / INCIDENTS_FILE
    if not path.exists():
        return
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                if entry["event"] not in typing.get_args(Event):
                    raise ValueError(entry["event"])
                link = layout.numbers[entry["link"]]
                yield Incident(int(entry["slot"]), int(entry["seq"]), link, entry["event"])
            except (ValueError, KeyError, TypeError):
                # A killed run may leave half a line, for a slot that is not in the trace.
                if line.strip() and line.endswith("\n"):
                    raise InputError(
                        f"{path}, line {number}: not an incident of this run"
                    ) from None
