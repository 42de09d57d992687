"""What agents that fell silent have to say for themselves, by what they print."""

import re
import time
from collections.abc import Iterable

from air_interface.wording import quoted
from channel_emulator.lockstep.fleet import Fleet
from node_agent.agent.user_lines import BUSY_AT

_MOST_ASKED = 4
_QUOTED_CHARACTERS = 300
# An agent that is well repeats why the run ended, which the user has been told already.
_ECHO = re.compile(r"error: (agent|(link|node) .*?): (the run ended early: |stopped by SIGTERM$)")


def is_news(line: str) -> bool:
    return bool(line.strip()) and not _ECHO.search(line)


def question(fleet: Fleet, members: Iterable[int]) -> dict[int, str]:
    """End these agents. By member: where its policy had stalled, or else what it printed last."""
    asked = sorted(filter(fleet.owns, members))[:_MOST_ASKED]
    before = {member: fleet.last_output(member) for member in asked}
    ending = [member for member in asked if fleet.terminate(member)]
    deadline = time.monotonic() + fleet.longest_ending_s
    while not all(map(fleet.exit_of, ending)) and time.monotonic() < deadline:
        time.sleep(0.05)
    accounts = {
        member: _stall_in(fleet.last_output(member)) or _quote(before[member]) for member in asked
    }
    return {member: account for member, account in accounts.items() if account}


def with_account(cause: str, name: str, account: str) -> str:
    return f"{cause}; {name}: {account}"


def _stall_in(output: str) -> str | None:
    stalls = [line for line in output.splitlines() if BUSY_AT in line and is_news(line)]
    return BUSY_AT + stalls[-1].partition(BUSY_AT)[2][:_QUOTED_CHARACTERS] if stalls else None


def _quote(output: str) -> str | None:
    lines = list(filter(is_news, output.splitlines()))
    if not output.endswith("\n"):  # it is probably in the middle of this one
        lines = lines[:-1] or lines
    return f"it last printed {quoted(lines[-1].strip()[-_QUOTED_CHARACTERS:])}" if lines else None
