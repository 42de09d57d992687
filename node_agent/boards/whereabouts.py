"""Turns the addresses that a MAC in C reports into a line of the user's file. See kit/hosted.h."""

import contextlib
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from node_agent.agent.user_lines import BUSY_AT
from node_agent.boards.compiling import FIRMWARE, Source

REPORT = re.compile(r"\x01(busy|overrun)((?: [0-9a-f]+)*)\n")
SEARCH_S = 3.0
_ASK_EVERY_S = 0.1
_REPORT_CHARACTERS = 2000


@dataclass(frozen=True)
class Executable:
    path: Path
    source: Source
    tools: str = ""
    """The prefix of its binutils."""

    def place_in(self, report: re.Match[str]) -> str | None:
        """The first of the addresses that is in the user's own code."""
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            origin = re.search(r"^the_mac \w (\w+)", self._tool("nm", "-P"), re.M)
            start = int(origin[1], 16) if origin else 0
            bits = 32 if self.tools else 64
            addresses = [hex((start + int(each, 16)) % 2**bits) for each in report[2].split()]
            return self._first_own(self._tool("addr2line", "-fi", *addresses, "-e").splitlines())
        return None

    def _first_own(self, lines: list[str]) -> str | None:
        own = {Path(name).name for name in (self.source.path.name, *self.source.included)}
        for function, place in zip(lines[::2], lines[1::2], strict=False):
            if found := re.match(r"(.*):([1-9]\d*)", place):
                file = Path(found[1])
                is_kit = any(file.is_relative_to(FIRMWARE / part) for part in ("kit", "ports"))
                if file.name in own and not is_kit:
                    return f"{file.name}:{found[2]}, in {function}"
        return None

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


def explain_overrun(program: Executable, last_words: str) -> str | None:
    reports = REPORT.finditer(last_words)
    if report := next((each for each in reports if each[1] == "overrun"), None):
        place = program.place_in(report)
        return "it ran past the end of mac_state" + (f" at {place}" if place else "")
    return None
