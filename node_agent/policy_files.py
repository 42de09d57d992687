"""All the files of a user's policy: its own, and those that it imports or includes.

They are found by reading, because opening somebody's result must not run their code.
"""

import ast
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from air_interface.errors import InputError
from node_agent.references import is_c, read_policy_file

_OURS = {"air_interface", "channel_emulator", "node_agent", "spatial_csma", "mac.h", "mac_limits.h"}


class File(NamedTuple):
    path: Path
    code: bytes


Files = dict[str, File]
"""By the name under which each is stored beside the policy, such as helpers/queues.py."""


def files_of(references: Iterable[str], python_path: bool = True) -> Files:
    """`python_path` adds the modules that Python finds there, which come before those beside."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep) if python_path else []
    files: Files = {}
    for reference in references:
        own = File(*read_policy_file(reference))
        roots = [] if is_c(reference) else [Path(entry).absolute() for entry in entries if entry]
        for name, file in _with_helpers(own, [*roots, own.path.parent]).items():
            if files.setdefault(name, file).path.resolve() != file.path.resolve():
                raise InputError(f"two policy files are called {name}; rename one")
    return files


def _with_helpers(own: File, roots: list[Path]) -> Files:
    found, unread = {own.path.name: own}, [own.path.name]
    while unread:
        name = unread.pop()
        wanted = _includes if is_c(own.path.name) else _imports
        for candidate in wanted(PurePosixPath(name), found[name].code):
            if candidate.parts[0].removesuffix(".py") in {*_OURS, *sys.stdlib_module_names}:
                continue
            if str(candidate) not in found and (file := _first_of(candidate, roots)):
                found[str(candidate)] = file
                unread.append(str(candidate))
    return found


def _first_of(name: PurePosixPath, roots: list[Path]) -> File | None:
    for path in (root / name for root in roots):
        if os.path.isfile(path):  # noqa: PTH113 (it takes any text)
            try:
                return File(path, path.read_bytes())
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
    return None


def _includes(name: PurePosixPath, code: bytes) -> Iterator[PurePosixPath]:
    for included in re.findall(rb'^[ \t]*#[ \t]*include[ \t]*"([^"\n\0]+)"', code, re.M):
        path = PurePosixPath(os.path.normpath(name.parent / os.fsdecode(included)))
        if path.parts and path.parts[0] not in ("..", "/", "//"):
            yield path


def _imports(name: PurePosixPath, code: bytes) -> Iterator[PurePosixPath]:
    """Every file that an import statement could mean."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code)
    except (SyntaxError, ValueError, RecursionError):
        return  # loading it will say why
    for node in ast.walk(tree):
        modules = []
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = name.parts[: -node.level] if node.level else ()
            base = [*package, *(node.module.split(".") if node.module else ())]
            modules = [[*base, alias.name] for alias in node.names]
        for parts in modules:
            for length in range(1, len(parts) + 1):
                yield PurePosixPath(*parts[:length], "__init__.py")
                yield PurePosixPath(*parts[: length - 1], f"{parts[length - 1]}.py")
