"""Finds out why agents stopped answering, from what they print as they are ended."""

import re
import time
from collections.abc import Iterable

from air_interface.wording import quoted
from channel_emulator.lockstep.fleet import Fleet
from node_agent.agent.user_lines import BUSY_AT

_MOST_DIAGNOSED = 4
_QUOTED_CHARACTERS = 300
# A healthy agent only repeats why the run ended, which the user has been told already.
_ECHO = re.compile(r"error: (agent|(link|node) .*?): (the run ended early: |stopped by SIGTERM$)")


def is_informative(line: str) -> bool:
    return bool(line.strip()) and not _ECHO.search(line)


def end_and_diagnose(fleet: Fleet, members: Iterable[int]) -> dict[int, str]:
    """End these agents, and say for each where its policy had stalled, or what it printed last."""
    chosen = sorted(filter(fleet.owns, members))[:_MOST_DIAGNOSED]
    before = {member: fleet.last_output(member) for member in chosen}
    ending = [member for member in chosen if fleet.terminate(member)]
    deadline = time.monotonic() + fleet.longest_ending_s
    while not all(map(fleet.exit_of, ending)) and time.monotonic() < deadline:
        time.sleep(0.05)
    diagnoses = {
        member: _stall_in(fleet.last_output(member)) or _last_line_of(before[member])
        for member in chosen
    }
    return {member: diagnosis for member, diagnosis in diagnoses.items() if diagnosis}


def with_diagnosis(cause: str, name: str, diagnosis: str) -> str:
    return f"{cause}; {name}: {diagnosis}"


def _stall_in(output: str) -> str | None:
    stalls = [line for line in output.splitlines() if BUSY_AT in line and is_informative(line)]
    return BUSY_AT + stalls[-1].partition(BUSY_AT)[2][:_QUOTED_CHARACTERS] if stalls else None


def _last_line_of(output: str) -> str | None:
    lines = list(filter(is_informative, output.splitlines()))
    if not output.endswith("\n"):  # the agent is probably in the middle of its last line
        lines = lines[:-1] or lines
    return f"it last printed {quoted(lines[-1].strip()[-_QUOTED_CHARACTERS:])}" if lines else None
