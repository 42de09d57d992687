"""The messages of chosen links and slots, one to a line, as they really went."""

import json
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import msgspec

from air_interface.slotted.messages import Down, Up
from channel_emulator.lockstep.rounds import Responses, Round
from channel_emulator.slotted.record import SlotRecord
from spatial_csma.results.files import writing

MESSAGES_FILE = "messages.log"


def decoded(message: Down | Up) -> str:
    """The message as JSON, with the keys that it has on the wire, and bytes in hex."""
    plain = msgspec.to_builtins(message, builtin_types=(bytes,))
    return json.dumps(plain, default=lambda data: data.hex(" "))


class MessageLog:
    def __init__(
        self, folder: Path, ids: tuple[str, ...], links: Collection[int], slots: Collection[int]
    ) -> None:
        """An empty choice of links, or of slots, means all."""
        self._path = folder / MESSAGES_FILE
        self._ids = ids
        self._links = links
        self._slots = slots

    def add(self, slot: int | None, messages: Round | Responses, upward: bool) -> None:
        way = "sends" if upward else "gets "
        self._write(slot, messages, lambda link: f"{way} {decoded(messages[link])}")

    def add_sleepers(self, record: SlotRecord) -> None:
        """They have no messages, which would otherwise look like a gap in the log."""
        self._write(record.slot, record.asleep, lambda _: "sleeps")

    def _write(self, slot: int | None, links: Iterable[int], text_of: Callable[[int], str]) -> None:
        if self._slots and slot not in self._slots:
            return
        when = "start" if slot is None else f"slot {slot}"
        lines = [
            f"{when}  link {self._ids[link]}  {text_of(link)}\n"
            for link in sorted(links)
            if not self._links or link in self._links
        ]
        if lines:  # written at once, because the last lines before a failure matter most
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.writelines(lines)
