"""What holds for the policies that a scenario names, on either air."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from air_interface.fields import Setting
from node_agent.agent.c_builds import build_of
from node_agent.agent.policy_files import LINK_HEADER, NODE_HEADER, files_of, header_of
from node_agent.agent.references import (
    FIRMWARE_FOLDER,
    file_of,
    is_c,
    is_firmware,
    names_a_file,
    wire_name,
    with_options,
)
from spatial_csma.scenario.paths import firmware_tables, policy_tables
from spatial_csma.scenario.schema import CBuild

_WHOSE = {
    LINK_HEADER: "links, and this scenario has [nodes]; write it on node_mac.h",
    NODE_HEADER: "nodes, and this scenario has no [nodes]; add that table, or --set nodes.count=5",
}


def is_file(policy: str) -> bool:
    """Loading has made the path of each file absolute."""
    return names_a_file(policy) and Path(policy).is_absolute()


def references_to(policies: Iterable[str], build: CBuild) -> tuple[str, ...]:
    files = dict.fromkeys(filter(is_file, policies))
    macs = {Path(file).resolve() for file in files if is_c(file)}
    options = list(_options_of(build, macs)) if macs else []
    return tuple(with_options(file, options) if is_c(file) else file for file in files)


def files_among(policies: Iterable[str], build: CBuild, header: str) -> tuple[str, ...]:
    """As references. `header` is the one that this air's MACs in C include."""
    references = references_to(policies, build)
    files_of(references)  # each can be read, and no two have one name
    for reference in filter(is_c, references):
        found = header_of(file.code for file in files_of([reference]).values())
        if found and found != header:
            name = wire_name(reference)
            raise InputError(f"{name} includes {found}, so it is a MAC for {_WHOSE[found]}")
    return references


def point_to_copies(data: dict[str, Any], references: Sequence[str]) -> None:
    """Make a scenario's keys name the files that a run stores."""
    for table in policy_tables(data):
        table["policy"] = wire_name(table["policy"])
    names = {str(file_of(each)): wire_name(each) for each in references if is_firmware(each)}
    for table in firmware_tables(data):
        name = names.get(str(Path(table["firmware"])), Path(table["firmware"]).name)
        table["firmware"] = f"{FIRMWARE_FOLDER}/{name}"
    if first := next(filter(is_c, references), None):
        sources, folders, defines = build_of(first)
        defines |= data.get("firmware", {}).get("defines", {})  # which keep their types
        stored = {"sources": list(sources), "include": list(folders), "defines": defines}
        for key, value in stored.items():
            if value or key in data.get("firmware", {}):
                data.setdefault("firmware", {})[key] = value


def idle_build_keys(build: CBuild, references: Sequence[str]) -> Iterator[str]:
    for key in CBuild.model_fields if not any(map(is_c, references)) else ():
        if getattr(build, key) and key != "sanitize":
            yield f"firmware.{key} has no effect: it needs a MAC in C"


def _options_of(build: CBuild, macs: set[Path]) -> Iterator[tuple[str, str]]:
    for source in map(Path, build.sources or ()):
        named = [source] if os.path.isfile(source) else _matching(source)  # noqa: PTH113
        if not named:
            raise InputError(f"firmware.sources: there is no file {source}")
        for path in (each for each in named if each.resolve() not in macs):
            if path.suffix != ".c":
                raise InputError(
                    f"firmware.sources: {path.name} is no C file; headers are found through "
                    "#include and firmware.include"
                )
            yield "source", str(path)
    yield from (("include", folder) for folder in build.include or ())
    for name, value in (build.defines or {}).items():
        yield "define", f"{name}={int(value) if isinstance(value, bool) else value}"


def _matching(pattern: Path) -> list[Path]:
    found = glob.glob(os.path.join(glob.escape(str(pattern.parent)), pattern.name))  # noqa: PTH118, PTH207
    return sorted(filter(Path.is_file, map(Path, found))) if "*" in pattern.name else []


def told_param(value: Any, place: str) -> Setting:
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, int) and not -(2**63) <= each < 2**63:
            raise InputError(f"{place} = {each}: must fit in 64 bits")
    # A tuple, or under `inproc` one agent could change another's.
    return tuple(value) if isinstance(value, list) else value
