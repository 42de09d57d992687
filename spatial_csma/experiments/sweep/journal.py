"""A sweep's folder: its plan, and a line for every finished point, from which it resumes."""

import contextlib
import fcntl
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from air_interface.errors import InputError
from spatial_csma.experiments.air import Outcome
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.results.files import claim_folder, replacing, writing

FORMAT_VERSION = 1
_PLAN_FILE = "sweep.json"
_JOURNAL_FILE = "journal.jsonl"


class Journal:
    def __init__(self, folder: Path, file: TextIO) -> None:
        self.folder = folder
        self.done: dict[str, Outcome] = {}
        """By the fingerprint of the point's files, so an edited layout or policy is run again."""
        self._file = file
        file.seek(0)
        for line in file:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # cut short by a kill
                entry = json.loads(line)
                self.done[entry["point"]] = entry["outcome"]

    def add(self, point: str, outcome: Outcome) -> None:
        with writing(self.folder / _JOURNAL_FILE):
            # The line end comes first, to close whatever a killed sweep left open.
            self._file.write("\n" + json.dumps({"point": point, "outcome": outcome}))
            self._file.flush()


@contextlib.contextmanager
def open_journal(out: str | None, plan: Plan) -> Iterator[Journal]:
    described = json.dumps(
        {"format_version": FORMAT_VERSION} | plan.describe(), indent=1, default=str
    )
    if out is not None and Path(out, _PLAN_FILE).is_file():
        folder = Path(out)
        if (folder / _PLAN_FILE).read_text(encoding="utf-8", errors="replace") != described:
            raise InputError(
                f"{out} holds another sweep; repeat its command to resume it, or choose a new --out"
            )
    else:
        folder = claim_folder(out, "sweep", _JOURNAL_FILE)
        with replacing(folder / _PLAN_FILE) as scratch:
            scratch.write_text(described, encoding="utf-8")
    with writing(folder), (folder / _JOURNAL_FILE).open("a+", errors="replace") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a sweep is already running in {folder}") from None
        yield Journal(folder, file)
