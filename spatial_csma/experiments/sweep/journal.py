"""A sweep's folder: its plan, and a line for every finished point, from which it resumes."""

import contextlib
import fcntl
import json
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from air_interface.errors import InputError
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.results.figures import Outcome
from spatial_csma.results.files import claim_folder, replacing, writing
from spatial_csma.results.migration import migrated_journal_entry, migrated_sweep
from spatial_csma.results.revision import MODEL_REVISION, describe_revision
from spatial_csma.scenario.schema import FORMAT_VERSION

PLAN_FILE = "sweep.json"
_JOURNAL_FILE = "journal.jsonl"
_PLAN_KEYS = {"model_revision", "scenario", "vary", "seeds", "layouts"}


class Journal:
    def __init__(self, folder: Path, file: TextIO) -> None:
        self.folder = folder
        self.done: dict[str, Outcome] = {
            entry["point"]: entry["outcome"] for entry in read_journal(folder)
        }
        """Outcomes by the fingerprint of the point's files, so an edited file is run again."""
        self._file = file

    def add(self, point: str, keys: dict[str, Any], outcome: Outcome) -> None:
        entry = {"point": point, "keys": keys, "outcome": outcome}
        with writing(self.folder / _JOURNAL_FILE):
            # The line end comes first, to close whatever a killed sweep left open.
            self._file.write("\n" + json.dumps(entry, default=str))
            self._file.flush()


def read_journal(folder: Path) -> Iterator[dict[str, Any]]:
    path = folder / _JOURNAL_FILE
    try:
        with path.open(errors="replace") as lines:
            for line in lines:
                with contextlib.suppress(ValueError, KeyError, TypeError):  # cut short by a kill
                    entry = migrated_journal_entry(json.loads(line))
                    yield {key: entry[key] for key in ("point", "keys", "outcome")}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_plan(folder: Path) -> dict[str, Any]:
    path = folder / PLAN_FILE
    try:
        described = migrated_sweep(json.loads(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    if described["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} needs a newer spatial-csma")
    if missing := _PLAN_KEYS - described.keys():
        raise InputError(f"{path} is damaged: it lacks {min(missing)!r}")
    return described


@contextlib.contextmanager
def open_journal(out: str | os.PathLike[str] | None, plan: Plan) -> Iterator[Journal]:
    head = {"format_version": FORMAT_VERSION, "model_revision": MODEL_REVISION}
    described = json.dumps(head | plan.describe(), indent=1, default=str)
    if out is not None and Path(out, PLAN_FILE).is_file():
        folder = Path(out)
        _check_resumable(os.fspath(out), read_plan(folder), json.loads(described))
    else:
        folder = claim_folder(out, "sweep", _JOURNAL_FILE)
        with replacing(folder / PLAN_FILE) as scratch:
            scratch.write_text(described, encoding="utf-8")
    with writing(folder), (folder / _JOURNAL_FILE).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a sweep is already running in {folder}") from None
        yield Journal(folder, file)


def _check_resumable(out: str, stored: dict[str, Any], described: dict[str, Any]) -> None:
    if (revision := stored["model_revision"]) != MODEL_REVISION:
        raise InputError(
            f"{out} {describe_revision(revision)}. A sweep never mixes two models, so choose a new "
            f"--out; `spatial-csma report {shlex.quote(out)}` draws what that one holds"
        )
    if json.dumps(stored) != json.dumps(described):  # by text, as 1 and 1.0 are two values
        raise InputError(
            f"{out} holds another sweep; repeat its command to resume it, or choose a new --out"
        )
