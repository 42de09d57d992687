"""What goes into a MAC in C besides its own file: its options, CFLAGS and the files it includes.

A run compiles and stores copies, which lie in or below the MAC's folder wherever the originals are.
"""

import codecs
import os
import posixpath
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from air_interface.errors import InputError
from node_agent.agent.references import (
    FIRMWARE_FOLDER,
    file_of,
    is_c,
    is_firmware,
    values_of,
    wire_name,
    with_options,
)

PARENT = "_parent"
"""The folder that stands for `..` among the copies."""
_ROOT = "_root"
_DIRECTIVE = re.compile(rb'^([ \t]*#[ \t]*include[ \t]*)(?:"([^"\n\0]+)"|<([^>\n\0]+)>)', re.M)
_ONCE = re.compile(rb"^[ \t]*#[ \t]*pragma[ \t]+once", re.M)

Meaning = tuple[str, str | None, str]
"""An #include's spelling, the include folder (None for the file's own), and the copy's name."""


class Build(NamedTuple):
    """The extra sources and include folders, by the names of their copies, and the macros."""

    sources: dict[str, Path]
    folders: dict[str, Path]
    defines: dict[str, str]


def build_of(reference: str) -> Build:
    """The project's own -I and -D of CFLAGS count as options, so that a run stores them."""
    home, flags = file_of(reference).absolute().parent, list(_cflags())

    def copies(paths: list[str]) -> dict[str, Path]:
        return {copy_of("", os.path.relpath(path, home)): Path(path) for path in paths}

    folders = [value for flag, value in flags if flag == "-I"]
    defines = [value for flag, value in flags if flag == "-D"] + values_of(reference, "define")
    halves = [define.partition("=") for define in defines]
    return Build(
        copies(values_of(reference, "source")),
        copies(values_of(reference, "include") + folders),
        {name: value if is_set else "1" for name, is_set, value in halves},
    )


def host_flags(*own: str) -> tuple[str, ...]:
    """These flags, and then those of CFLAGS that apply only to this computer's compiler."""
    return *own, *(value for flag, value in _cflags() if not flag)


def moved_to(folder: str, reference: str) -> str:
    """The reference to the same program among the copies that a run has put into this folder."""
    name = wire_name(reference)
    if is_firmware(reference):
        return with_options(f"{folder}/{FIRMWARE_FOLDER}/{name}", [("firmware", name)])
    build = build_of(reference) if is_c(reference) else Build({}, {}, {})
    options = [("source", f"{folder}/{copy}") for copy in build.sources]
    options += [("include", f"{folder}/{copy}") for copy in build.folders]
    options += [("define", f"{key}={value}") for key, value in build.defines.items()]
    return with_options(f"{folder}/{name}", options)


def _cflags() -> Iterator[tuple[str, str]]:
    """Each flag of CFLAGS: "-D" or "-I" and its value, or else "" and the whole word."""
    try:
        words = iter(shlex.split(os.environ.get("CFLAGS", "")))
    except ValueError as error:
        raise InputError(f"the variable CFLAGS: {str(error).lower()}") from None
    for word in words:
        flag = word[:2] if word[:2] in ("-D", "-I") else ""
        value = word[len(flag) :] or (flag and next(words, ""))
        # Headers of the system are no part of the MAC, and would not suit another processor.
        if flag == "-I" and not (Path.cwd() / value).is_relative_to(Path.cwd()):
            flag, value = "", flag + value
        yield flag, value


def includes(name: str, code: bytes, folders: Iterable[str]) -> Iterator[Meaning]:
    """Each file that an #include of this code could mean."""
    for found in _DIRECTIVE.finditer(_without_bom(code)):
        yield from _meanings(name, found, folders)


def for_compiler(copies: Mapping[str, bytes], folders: Iterable[str]) -> dict[str, bytes]:
    """The same files, with their includes rewritten to name the copies."""
    # A header that is reached by two ways has two copies, which `#pragma once` would tell apart.
    guarded = {code: name for name, code in copies.items() if _ONCE.search(_without_bom(code))}

    def redirected(name: str) -> bytes:
        def directive(found: re.Match[bytes]) -> bytes:
            meant = (copy for _, _, copy in _meanings(name, found, folders) if copy in copies)
            if (copy := next(meant, None)) is None:
                return found[0]
            target = guarded.get(copies[copy], copy)
            way = posixpath.relpath(f"/{target}", posixpath.dirname(f"/{name}"))
            return found[1] + os.fsencode(f'"{way}"')

        return _DIRECTIVE.sub(directive, _without_bom(copies[name]))

    return {name: redirected(name) for name in copies}


def copy_of(folder: str, spelt: str) -> str:
    """The name of the copy of a file that is included from `folder`, which is among the copies."""
    origin = [{PARENT: "..", _ROOT: "/"}.get(part, part) for part in PurePosixPath(folder).parts]
    path = PurePosixPath(posixpath.normpath(posixpath.join(*origin, spelt)))
    parts = ({"..": PARENT, "/": _ROOT, "//": _ROOT}.get(part, part) for part in path.parts)
    return "/".join(parts) or "."


def _meanings(name: str, found: re.Match[bytes], folders: Iterable[str]) -> Iterator[Meaning]:
    spelt = os.fsdecode(found[2] or found[3])
    if found[2]:
        yield spelt, None, copy_of(posixpath.dirname(name), spelt)
    for folder in folders:
        yield spelt, folder, copy_of(folder, spelt)


def _without_bom(code: bytes) -> bytes:
    """Compilers take no UTF-16, and a byte-order mark only at the very start."""
    if code.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return code.decode("utf-16", errors="replace").encode()
    return code.removeprefix(codecs.BOM_UTF8)
