"""The words of one line of OTNS's command line, which a command takes one by one."""

import math
import re
import shlex
from collections.abc import Collection

from air_interface.errors import InputError
from air_interface.wording import quoted

MAX_NODE = 65534
_SELECTOR = re.compile(r"all|([0-9]{1,5})(?:-([0-9]{1,5}))?")


class UsageError(InputError):
    """The line does not have its command's form."""


class Words:
    def __init__(self, line: str) -> None:
        if "\0" in line:
            raise InputError("the line has a null byte")
        try:
            self._rest = shlex.split(line)
        except ValueError as error:
            raise InputError(f"cannot read {quoted(line)}: {str(error).lower()}") from None

    def __bool__(self) -> bool:
        return bool(self._rest)

    def take(self, *choices: str) -> str:
        """The next word if it is one of these, or else nothing."""
        return self._rest.pop(0) if self._rest and self._rest[0] in choices else ""

    def text(self, choices: Collection[str] = ()) -> str:
        if not self._rest:
            raise UsageError("the line ends too early")
        if choices and self._rest[0] not in choices:
            raise UsageError(f"{quoted(self._rest[0])} is none of {', '.join(choices)}")
        return self._rest.pop(0)

    def number(self, least: float = -1e9, most: float = 1e9) -> float:
        return number_in(self.text(), least, most)

    def whole(self, least: int = 0, most: int = 10**9) -> int:
        if (value := self.number(least, most)) % 1:
            raise UsageError(f"{value} is not a whole number")
        return int(value)

    def nodes(self, present: Collection[int]) -> list[int]:
        """The nodes that the next words name, each as `3`, `3-5` or `all`."""
        named: set[int] = set()
        while self._rest and (found := _SELECTOR.fullmatch(self._rest[0])):
            named.update(
                range(int(found[1]), int(found[2] or found[1]) + 1) if found[1] else present
            )
            del self._rest[0]
        return sorted(named)

    def end(self) -> None:
        """A command calls this before it acts, so that a bad line changes nothing."""
        if self._rest:
            raise UsageError(f"{quoted(self._rest[0])} was not expected")


def number_in(word: str, least: float, most: float) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise UsageError(f"{quoted(word)} is not a number from {least:g} to {most:g}")
    return value
