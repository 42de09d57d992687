"""Logs the messages of chosen members and steps, one to a line, as they were sent."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path

import msgspec

from channel_emulator.lockstep.core import Core, Responses, Round
from spatial_csma.results.files import writing

MESSAGES_FILE = "messages.log"


def decoded(message: object) -> str:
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

    def add_remark(self, members: Iterable[int], text: str) -> None:
        """Say something of the step that has just ended."""
        moment = f"{self._core.world.step_noun} {self._core.rounds.step}"
        self._write([self._line(moment, member, text) for member in self._chosen(members)])

    def _add(self, messages: Round | Responses, upward: bool) -> None:
        core, way, lines = self._core, "sends" if upward else "gets ", []
        for member in self._chosen(messages):
            moment = "start" if core.rounds.step is None else core.moment(member)
            lines.append(self._line(moment, member, f"{way} {decoded(messages[member])}"))
        self._write(lines)

    def _chosen(self, members: Iterable[int]) -> list[int]:
        if self._steps and self._core.rounds.step not in self._steps:
            return []
        return sorted(each for each in members if not self._members or each in self._members)

    def _line(self, moment: str, member: int, text: str) -> str:
        return f"{moment}  {self._core.world.noun} {self._core.world.ids[member]}  {text}\n"

    def _write(self, lines: list[str]) -> None:
        if lines:  # nothing is buffered, because the last lines before a failure matter most
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.writelines(lines)
