"""All the files of a user's policy: its own, and those that it imports or includes.

They are found by reading, because opening somebody's result must not run their code.
"""

import ast
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from air_interface.errors import InputError
from node_agent.agent.includes import includes
from node_agent.agent.references import is_c, read_policy_file

OUR_PACKAGES = ("air_interface", "channel_emulator", "node_agent", "spatial_csma")
_OUR_HEADERS = ("mac.h", "mac_limits.h")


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
        wanted = _included if is_c(own.path.name) else _imported
        for candidate, places in wanted(name, found[name], roots):
            if candidate not in found and (file := _first_of(places)):
                found[candidate] = file
                unread.append(candidate)
    return found


def _first_of(places: list[Path]) -> File | None:
    for path in places:
        if os.path.isfile(path):  # noqa: PTH113 (it takes any text)
            try:
                return File(path, path.read_bytes())
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
    return None


def _included(name: str, file: File, roots: list[Path]) -> Iterator[tuple[str, list[Path]]]:
    """A stored copy comes first, or a replay would take today's file."""
    for spelt, copy in includes(name, file.code):
        if copy not in _OUR_HEADERS:
            yield copy, [*(root / copy for root in roots), file.path.parent / spelt]


def _imported(name: str, file: File, roots: list[Path]) -> Iterator[tuple[str, list[Path]]]:
    for module in _imports(PurePosixPath(name), file.code):
        if module.parts[0].removesuffix(".py") not in {*OUR_PACKAGES, *sys.stdlib_module_names}:
            yield str(module), [root / module for root in roots]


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
