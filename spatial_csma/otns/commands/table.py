"""The table of commands. A command's docstring is its help."""

from collections.abc import Callable
from typing import NamedTuple

from spatial_csma.otns.session import Session
from spatial_csma.otns.words import Words

Action = Callable[[Session, Words], str | None]
"""It returns the last line of its answer, if that is not `Done`."""


class Command(NamedTuple):
    usage: str
    action: Action


COMMANDS: dict[str, Command] = {}


def command(*usages: str) -> Callable[[Action], Action]:
    def enter(action: Action) -> Action:
        COMMANDS.update({usage.split()[0]: Command(usage, action) for usage in usages})
        return action

    return enter
