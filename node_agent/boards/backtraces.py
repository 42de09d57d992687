"""Turns the backtrace that a MAC in C prints into a line of the user's file. See kit/hosted.h."""

import contextlib
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from node_agent.agent.user_lines import BUSY_AT
from node_agent.boards.compiling import FIRMWARE, Source

REPORT = re.compile(r"\x01(busy|crash|overrun)((?: [0-9a-f]+)*)\n")
SEARCH_S = 3.0
_ASK_EVERY_S = 0.1
_REPORT_CHARACTERS = 2000


@dataclass(frozen=True)
class Executable:
    path: Path
    source: Source | None
    """The MAC that it was built from. Without one, all of its code counts as the user's."""
    tools: str = ""
    """The prefix of its binutils."""
    origin: str = "the_mac"
    """The symbol to which the addresses of a backtrace are relative."""

    def place_in(self, report: re.Match[str]) -> str | None:
        """The first of the addresses that is in the user's own code."""
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            origin = re.search(rf"^{self.origin} \w (\w+)", self._tool("nm", "-P"), re.M)
            start = int(origin[1], 16) if origin else 0
            bits = 32 if self.tools else 64
            addresses = [hex((start + int(each, 16)) % 2**bits) for each in report[2].split()]
            return self._first_own(self._tool("addr2line", "-fi", *addresses, "-e").splitlines())
        return None

    def _first_own(self, lines: list[str]) -> str | None:
        for function, place in zip(lines[::2], lines[1::2], strict=False):
            found = re.match(r"(.*):([1-9]\d*)", place)
            if found and self._is_own(file := Path(found[1])):
                return f"{file.name}:{found[2]}, in {function}"
            if self.source is None and function != "??":  # it was built without -g
                return f"the function {function}"
        return None

    def _is_own(self, file: Path) -> bool:
        if self.source is None:
            return True
        own = {Path(name).name for name in (self.source.path.name, *self.source.included)}
        is_kit = any(file.is_relative_to(FIRMWARE / part) for part in ("kit", "nodes", "ports"))
        return file.name in own and not is_kit

    def _tool(self, name: str, *arguments: str) -> str:
        return subprocess.run(
            [self.tools + name, *arguments, self.path],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=30,
        ).stdout


def find_stall(
    program: Executable,
    ask: Callable[[], object],
    read: Callable[[], bytes],
    seconds: float = SEARCH_S,
) -> str | None:
    """`read` waits briefly for output. It may take several samples to meet the user's own code."""
    began, asked, text = time.monotonic(), 0.0, ""
    with contextlib.suppress(OSError, EOFError):
        while (now := time.monotonic()) - began < seconds:
            if now - asked > _ASK_EVERY_S:
                asked = now
                ask()
            text = text[-_REPORT_CHARACTERS:] + read().decode("latin-1")
            if report := REPORT.search(text):
                if place := program.place_in(report):
                    return BUSY_AT + place
                text = ""
    return None
