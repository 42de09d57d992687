"""The files and the params of the policies that a scenario names, on either air."""

import glob
import os
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from air_interface.joining import Setting
from node_agent.agent.policy_files import LINK_HEADER, NODE_HEADER, files_of, header_of
from node_agent.agent.references import is_c, names_a_file, wire_name, with_options
from spatial_csma.scenario.schema import CBuild

_WHOSE = {
    LINK_HEADER: "links, and this scenario has [nodes]; write it on node_mac.h",
    NODE_HEADER: "nodes, and this scenario has no [nodes]; add that table, or --set nodes.count=5",
}


def is_file(policy: str) -> bool:
    """Loading has made the path of each policy file absolute."""
    return names_a_file(policy) and Path(policy).is_absolute()


def sources_of(policy: str, build: CBuild) -> list[bytes]:
    """The code of a user's policy and of all that it imports or includes."""
    return [file.code for file in files_of(_references([policy], build)).values()]


def policy_files(policies: Iterable[str], build: CBuild, header: str) -> tuple[str, ...]:
    """References to the users' files among `policies`. This air's MACs in C include `header`."""
    references = _references(policies, build)
    files_of(references)  # checks that each can be read, and that no two have one name
    for reference in filter(is_c, references):
        found = header_of(file.code for file in files_of([reference]).values())
        if found and found != header:
            name = wire_name(reference)
            raise InputError(f"{name} includes {found}, so it is a MAC for {_WHOSE[found]}")
    return references


def _references(policies: Iterable[str], build: CBuild) -> tuple[str, ...]:
    files = dict.fromkeys(filter(is_file, policies))
    macs = {Path(file).resolve() for file in files if is_c(file)}
    options = list(_options_of(build, macs)) if macs else []
    return tuple(with_options(file, options) if is_c(file) else file for file in files)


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


def checked_params(
    params: Mapping[str, Any], key: str, taken: Container[str]
) -> dict[str, Setting]:
    """Agents get params in one flat table with the other keys of `key`, which are `taken`."""
    for name, value in params.items():
        if name in taken:
            raise InputError(f"{key}.params.{name} clashes with {key}.{name}; set that one instead")
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, int) and not -(2**63) <= each < 2**63:
                raise InputError(f"{key}.params.{name} = {each}: must fit in 64 bits")
    # Lists become tuples, or under `inproc` one agent could change another's.
    return {name: tuple(x) if isinstance(x, list) else x for name, x in params.items()}
