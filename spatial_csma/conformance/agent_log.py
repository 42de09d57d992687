"""What an agent printed during a check that it failed."""

import os
import re
import shutil
import tempfile
from pathlib import Path

_TAIL_LINES = 20
_TAIL_BYTES = 4000


class KeptLogs:
    """They outlive the command, in a folder that is made when the first one is kept."""

    def __init__(self) -> None:
        self._folder: Path | None = None

    def keep(self, log: Path, check: str) -> tuple[list[str], str | None]:
        """Lines to show, and where the whole log now is."""
        if not log.exists() or log.stat().st_size == 0:
            return [], None
        lines = ["the agent's output ended with:", *(f"| {line}" for line in _tail(log))]
        try:
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix="conform-"))
            kept = shutil.move(log, self._folder / f"{re.sub(r'[^a-z]+', '-', check)}.log")
        except OSError as error:
            return [*lines, f"cannot keep all of it: {error.strerror}"], None
        return [*lines, f"all of it is in {kept}"], str(kept)


def _tail(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        text = file.read(_TAIL_BYTES).decode(errors="replace")
    return text.rstrip().expandtabs().splitlines()[-_TAIL_LINES:]
