"""Where results go, and how a file is written so that it is whole or absent."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from air_interface.errors import InputError, RunError

DEFAULT_PARENT = Path("results")
_TAKEN = "exists and is not an empty folder; results are never overwritten, so choose another --out"


def refuse_taken(out: str | os.PathLike[str] | None) -> None:
    with contextlib.suppress(OSError):  # it is absent, or creating it will give the better message
        if out is not None and (Path(out).is_file() or any(Path(out).iterdir())):
            raise InputError(f"{out} {_TAKEN}")


def claim_folder(out: str | os.PathLike[str] | None, name: str, marker: str) -> Path:
    """An empty folder for this run alone. Creating the file `marker` settles a race for it."""
    refuse_taken(out)
    try:
        folder = _new_folder(name) if out is None else Path(out)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / marker).touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{out or DEFAULT_PARENT} {_TAKEN}") from None
    except OSError as error:
        raise InputError(f"cannot create {out or DEFAULT_PARENT}: {error.strerror}") from None
    return folder


def _new_folder(name: str) -> Path:
    DEFAULT_PARENT.mkdir(parents=True, exist_ok=True)
    stem = f"{name[:80]}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = DEFAULT_PARENT / (stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failed write, such as one to a full disk, as the end of the run."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise RunError(f"cannot write {path}: {cause}") from None


@contextlib.contextmanager
def replacing(path: Path, staging: Path | None = None) -> Iterator[Path]:
    """Yield a scratch file, in `staging` or beside `path`, that then replaces `path`."""
    scratch = (staging or path.parent) / f".{path.name}.tmp"
    with writing(path):
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
