"""A run that version 0.1.0 stored is read as it was run, even where that was wrong.

Otherwise it could not be reported or replayed. Each mended misreading asks `repeats` first.
"""

import json
import re
from pathlib import Path

_RELEASED = "0.1.0"
_MARK = f"-as-{_RELEASED}"
_COPY = re.compile(rf"(?:measurements|mobility|arrivals)(?P<marked>{re.escape(_MARK)})?(?:\.\w+)*")
_WARNING = f"is read as version {_RELEASED} read it for a stored run"


def repeats(path: str, notes: list[str], what: str) -> bool:
    """Whether this file is to be misread again. If so, a note says `what` that version did."""
    if not is_of_a_released_run(Path(path)):
        return False
    note = f"{path} {_WARNING}: it {what}; for today's reading, copy the file under another name"
    if note not in notes:
        notes.append(note)
    return True


def stored_name(name: str, path: str, notes: list[str]) -> str:
    """A misread file's copy is marked, so that the new run's folder opens too."""
    if not any(note.startswith(f"{path} {_WARNING}") for note in notes):
        return name
    stem, dot, suffix = name.partition(".")
    return stem + _MARK + dot + suffix


def is_of_a_released_run(path: Path) -> bool:
    if not (copy := _COPY.fullmatch(path.name)):
        return False
    if copy["marked"]:
        return True
    try:
        summary = json.loads(path.with_name("summary.json").read_text(encoding="utf-8-sig"))
        return bool(summary["version"] == _RELEASED)
    except (OSError, ValueError, KeyError, TypeError):
        return False
