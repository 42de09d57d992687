"""Logs the messages of chosen members and steps, one to a line, as they were sent."""

import json
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import msgspec

from air_interface.joining import Down, Up
from channel_emulator.lockstep.core import Core, Responses, Round
from spatial_csma.results.files import writing

MESSAGES_FILE = "messages.log"
_TextOf = Callable[[int], str]


def decoded(message: Down | Up) -> str:
    """The message as JSON, with the keys that it has on the wire, and bytes in hex."""
    plain = msgspec.to_builtins(message, builtin_types=(bytes,))
    return json.dumps(plain, default=lambda data: data.hex(" "))


class MessageLog:
    def __init__(
        self, folder: Path, core: Core[object], members: Collection[int], steps: Collection[int]
    ) -> None:
        """An empty choice of members, or of steps, means all."""
        self._path = folder / MESSAGES_FILE
        self._core = core
        self._members = members
        self._steps = steps
        core.rounds.tap = self._add

    def note(self, members: Iterable[int], text: str) -> None:
        """Say something of the step that has just ended."""
        moment = f"{self._core.world.step_noun} {self._core.rounds.step}"
        self._write(members, lambda _: moment, lambda _: text)

    def _add(self, messages: Round | Responses, upward: bool) -> None:
        way = "sends" if upward else "gets "
        self._write(
            messages, self._core.moment, lambda member: f"{way} {decoded(messages[member])}"
        )

    def _write(self, members: Iterable[int], moment_of: _TextOf, text_of: _TextOf) -> None:
        world, step = self._core.world, self._core.rounds.step
        if self._steps and step not in self._steps:
            return
        lines = [
            f"{'start' if step is None else moment_of(member)}  "
            f"{world.noun} {world.ids[member]}  {text_of(member)}\n"
            for member in sorted(members)
            if not self._members or member in self._members
        ]
        if lines:  # nothing is buffered, because the last lines before a failure matter most
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.writelines(lines)
