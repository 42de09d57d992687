"""The files that C code names in `#include`, and where a run keeps its copy of each.

Copies lie in or below the MAC's folder, wherever the originals are.
"""

import codecs
import os
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath

PARENT = "_parent"
"""The folder that stands for `..` among the copies."""
_ROOT = "_root"
_DIRECTIVE = re.compile(rb'^([ \t]*#[ \t]*include[ \t]*)(?:"([^"\n\0]+)"|<([^>\n\0]+)>)', re.M)
_ONCE = re.compile(rb"^[ \t]*#[ \t]*pragma[ \t]+once", re.M)


def includes(
    name: str, code: bytes, folders: Iterable[str] = ()
) -> Iterator[tuple[str, str | None, str]]:
    """All that the file of this name could mean: as it is spelt, the folder, and its copy's name.

    The folder is one of `folders`, or None for the file's own.
    """
    for found in _DIRECTIVE.finditer(_without_mark(code)):
        yield from _meanings(name, found, folders)


def for_compiler(copies: Mapping[str, bytes], folders: Iterable[str] = ()) -> dict[str, bytes]:
    """The same files, with includes that lead to one another."""
    # A header that is reached by two ways has two copies, which `#pragma once` would tell apart.
    guarded = {code: name for name, code in copies.items() if _ONCE.search(_without_mark(code))}

    def redirected(name: str) -> bytes:
        def directive(found: re.Match[bytes]) -> bytes:
            meant = (copy for _, _, copy in _meanings(name, found, folders) if copy in copies)
            if (copy := next(meant, None)) is None:
                return found[0]
            target = guarded.get(copies[copy], copy)
            way = posixpath.relpath(f"/{target}", posixpath.dirname(f"/{name}"))
            return found[1] + os.fsencode(f'"{way}"')

        return _DIRECTIVE.sub(directive, _without_mark(copies[name]))

    return {name: redirected(name) for name in copies}


def copy_of(folder: str, spelt: str) -> str:
    """`folder` is one among the copies."""
    origin = [{PARENT: "..", _ROOT: "/"}.get(part, part) for part in PurePosixPath(folder).parts]
    path = PurePosixPath(posixpath.normpath(posixpath.join(*origin, spelt)))
    parts = ({"..": PARENT, "/": _ROOT, "//": _ROOT}.get(part, part) for part in path.parts)
    return "/".join(parts) or "."


def _meanings(
    name: str, found: re.Match[bytes], folders: Iterable[str]
) -> Iterator[tuple[str, str | None, str]]:
    spelt = os.fsdecode(found[2] or found[3])
    if found[2]:
        yield spelt, None, copy_of(posixpath.dirname(name), spelt)
    for folder in folders:
        yield spelt, folder, copy_of(folder, spelt)


def _without_mark(code: bytes) -> bytes:
    """Compilers take no UTF-16, and a byte-order mark only at the very start."""
    if code.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return code.decode("utf-16", errors="replace").encode()
    return code.removeprefix(codecs.BOM_UTF8)


def named_in(code: bytes) -> set[str]:
    return {os.fsdecode(each[2] or each[3]) for each in _DIRECTIVE.finditer(_without_mark(code))}
