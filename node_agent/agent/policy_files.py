"""All the files of a user's policy: its own, and those that it imports or includes.

They are found by reading, because opening somebody's result must not run their code.
"""

import ast
import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from air_interface.errors import InputError
from node_agent.agent.c_builds import Build, build_of, includes
from node_agent.agent.references import (
    FIRMWARE_FOLDER,
    is_c,
    is_firmware,
    read_policy_file,
    wire_name,
)

OUR_PACKAGES = ("air_interface", "channel_emulator", "node_agent", "spatial_csma")
LINK_HEADER, NODE_HEADER = "mac.h", "node_mac.h"
_OUR_HEADERS = (LINK_HEADER, NODE_HEADER, "mac_limits.h", "node_limits.h", "mac_definition.h")


class File(NamedTuple):
    path: Path
    code: bytes


Files = dict[str, File]
"""Files by the name under which each is stored beside the policy, such as helpers/queues.py."""
Candidates = Iterator[tuple[str, list[Path]]]
"""For each file that another may need: the name of its copy, and where to look for it."""


def files_of(references: Iterable[str], python_path: bool = True) -> Files:
    """`python_path` adds the modules that Python finds there, which come before those beside."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep) if python_path else []
    files: Files = {}
    for reference in references:
        for name, file in _files_of_one(reference, entries).items():
            if files.setdefault(name, file).path.resolve() != file.path.resolve():
                raise InputError(f"two policy files are called {name}; rename one")
    return files


def mode_of_copy(name: str) -> int:
    return 0o755 if name.startswith(f"{FIRMWARE_FOLDER}/") else 0o644


def header_of(codes: Iterable[bytes]) -> str | None:
    """Which of mac.h and node_mac.h a MAC in C is written on."""
    named = {spelt for code in codes for spelt, _, _ in includes("", code, ["."])}
    return next((each for each in (LINK_HEADER, NODE_HEADER) if each in named), None)


def fingerprint(reference: str) -> str:
    """A hash of the files and defines of a MAC in C. It does not depend on where they lie."""
    codes = {file.code.replace(b"\r\n", b"\n") for file in files_of([reference]).values()}
    content = repr((sorted(codes), sorted(build_of(reference).defines.items())))
    return f"{wire_name(reference)}:{hashlib.sha256(content.encode()).hexdigest()[:12]}"


def parsed(code: bytes) -> ast.AST:
    """The syntax tree. It is empty for code that is not Python, since loading that will say why."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code)
    except (SyntaxError, ValueError, RecursionError):
        return ast.parse("")


def _files_of_one(reference: str, python_path: list[str]) -> Files:
    own = File(*read_policy_file(reference))
    found = {own.path.name: own}
    if is_firmware(reference):
        return {f"{FIRMWARE_FOLDER}/{wire_name(reference)}": own}
    if not is_c(reference):
        roots = [*(Path(entry).absolute() for entry in python_path if entry), own.path.parent]
        return _with_helpers(found, partial(_imported, roots))
    build = build_of(reference)
    for name, path in build.sources.items():
        if (file := _first_of([path])) is None:
            raise InputError(f"{own.path.name} needs the source {path}, which is no file")
        found[name] = file
    return _with_helpers(found, partial(_included, own.path.parent, build))


def _with_helpers(found: Files, wanted: Callable[[str, File], Candidates]) -> Files:
    unread = list(found)
    while unread:
        name = unread.pop()
        for candidate, places in wanted(name, found[name]):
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


def _included(root: Path, build: Build, name: str, file: File) -> Candidates:
    """A stored copy comes first, or a replay would take today's file."""
    for spelt, folder, copy in includes(name, file.code, build.folders):
        if copy not in _OUR_HEADERS and (folder is None or spelt not in _OUR_HEADERS):
            home = file.path.parent if folder is None else build.folders[folder]
            yield copy, [root / copy, home / spelt]


def _imported(roots: list[Path], name: str, file: File) -> Candidates:
    for module in _imports(PurePosixPath(name), file.code):
        if module.parts[0].removesuffix(".py") not in {*OUR_PACKAGES, *sys.stdlib_module_names}:
            yield str(module), [root / module for root in roots]


def _imports(name: PurePosixPath, code: bytes) -> Iterator[PurePosixPath]:
    """Every file that an import statement could mean."""
    for node in ast.walk(parsed(code)):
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
