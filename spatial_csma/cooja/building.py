"""Builds mote types as Cooja does, and keeps the firmware safe from the next `make clean`."""

import contextlib
import fcntl
import hashlib
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from air_interface.errors import InputError
from air_interface.wording import one_line
from node_agent.boards.compiling import cache_folder, prune_cache
from spatial_csma.cooja.simulation import MoteType, Recipe
from spatial_csma.launch.children import Children
from spatial_csma.progress import show_progress
from spatial_csma.results.files import replacing, writing
from spatial_csma.signals import ending_on_signals

_LIBRARY = "spatial-csma.cooja"
# Cooja clears the environment but for these. COOJA_CI lets any release of Contiki-NG build.
_INHERITED = ("PATH", "CI", "RELSTR", "QUIET")
_VARIABLES = (
    f"LIBNAME=$(BUILD_DIR_BOARD)/{_LIBRARY}",
    "COOJA_VERSION=2023090701",
    "COOJA_CI=1",
    "CC=gcc",
)
_SHOWN_LINES = 20

_shared: list[dict[tuple[Recipe, ...], list[Path]]] = []


@contextlib.contextmanager
def sharing_builds() -> Iterator[None]:
    """Within this, files with the same mote types share one build, as the tests of a suite do."""
    _shared.append({})
    try:
        yield
    finally:
        _shared.pop()


def build(types: Sequence[MoteType]) -> list[Path]:
    """The firmware of each type. They are built in order, since one may rely on the one before."""
    known, recipes = _shared[-1] if _shared else {}, tuple(each.recipe for each in types)
    if recipes not in known or not all(map(Path.exists, known[recipes])):
        built: list[Path] = []
        is_shown = sys.stderr.isatty() or not _shared
        with (
            ending_on_signals(),
            show_progress(len(types), "mote types", is_shown) as update,
            _locking({each.folder for each in recipes}),
        ):
            for each in types:
                update(f"building {one_line(each.recipe.name)}", len(built))
                is_taken = any(path.stem == each.recipe.name for path in built)
                name = f"{each.recipe.name}.{len(built) + 1}" if is_taken else each.recipe.name
                built.append(_kept(_firmware(each), f"{name}.cooja"))
        known[recipes] = built
    return known[recipes]


@contextlib.contextmanager
def _locking(folders: Iterable[Path]) -> Iterator[None]:
    """Commands that run side by side take turns, or one would clean away the other's build."""
    with contextlib.ExitStack() as stack:
        for folder in sorted(folders):
            with contextlib.suppress(OSError):  # not every file system has locks
                stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _firmware(kind: MoteType) -> bytes:
    library = kind.recipe.folder / "build" / "cooja" / _LIBRARY
    try:
        library.unlink(missing_ok=True)
        for command in kind.recipe.commands:
            _run(command, kind)
        return library.read_bytes()
    except OSError as error:
        raise InputError(
            f"{kind.place}: the commands must link {library}, as Contiki-NG's TARGET=cooja "
            f"does: {error.strerror}"
        ) from None


def _run(command: str, kind: MoteType) -> None:
    command = command.replace("$(MAKE)", "make").replace("$(CPUS)", str(os.cpu_count() or 1))
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"{kind.place}: `{command}`: {error}") from None
    inherited = [f"{name}={os.environ[name]}" for name in _INHERITED if name in os.environ]
    with Children() as children:
        log, folder = children.scratch / "build.log", str(kind.recipe.folder)
        whole = ["env", "-i", *inherited, *_VARIABLES, *words]
        if not (code := children.start(whole, log, directory=folder).wait()):
            return
        lines = children.output_in(log).splitlines()
    sys.stderr.writelines(f"{one_line(line.expandtabs())}\n" for line in lines[-_SHOWN_LINES:])
    causes = (line for line in lines if re.search(r"error:|undefined ref|\*\*\*|^env:", line))
    cause = next(causes, f"it exited with code {code}")
    raise InputError(f"{kind.place}: `{command}` failed in {folder}: {cause.strip()[:300]}")


def _kept(firmware: bytes, name: str) -> Path:
    """The path follows from the content, so that a sweep can be resumed after a rebuild."""
    path = cache_folder() / hashlib.sha256(firmware).hexdigest()[:24] / name
    with writing(path):
        prune_cache()
        path.parent.mkdir(exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(firmware)
    return path
