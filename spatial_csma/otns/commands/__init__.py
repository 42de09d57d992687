"""Obeys one line of OTNS's command line."""

import re
import shlex

from air_interface.errors import InputError
from air_interface.wording import one_line, quoted, suggest
from spatial_csma.otns.commands import control, figures, members, radio, traffic  # noqa: F401
from spatial_csma.otns.commands.table import COMMANDS, command
from spatial_csma.otns.session import Session
from spatial_csma.otns.simulation import NodeError
from spatial_csma.otns.words import UsageError, Words

_LACKING = {
    "host": "no traffic leaves the simulated network",
    "energy": "each node's energy is in the run's report",
}
_NOT_FOR_THE_NODE = re.compile(r"(exit|node)\b|!")


def obey(session: Session, line: str) -> None:
    """The answer ends with one line that is `Done`, `Started` or an error."""
    if session.context and not _NOT_FOR_THE_NODE.match(line):
        line = f"node {session.context} {shlex.quote(line)}"
    try:
        words = Words(line.removeprefix("!"))
        name = _known(words.text())
        try:
            last = COMMANDS[name].action(session, words) or "Done"
        except UsageError as error:
            raise InputError(f"{error}; usage: {COMMANDS[name].usage}") from None
    except NodeError as error:
        last = str(error)
    except InputError as error:
        last = f"Error: {error}"
    session.say(one_line(last))


@command("help [COMMAND]")
def _help(session: Session, words: Words) -> None:
    """List the commands, or explain one."""
    for name in [_known(words.text())] if words else sorted(COMMANDS):
        usage, action = COMMANDS[name]
        session.say(usage, f"    {action.__doc__}")


def _known(name: str) -> str:
    if name in _LACKING:
        raise InputError(f"spatial-csma-otns lacks the command {name}: {_LACKING[name]}")
    if name not in COMMANDS:
        raise InputError(f"there is no command {quoted(name)}; {suggest(name, sorted(COMMANDS))}")
    return name
