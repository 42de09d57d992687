"""The files that C code names in `#include "..."`, and where a run keeps its copy of each.

Copies lie in or below the MAC's folder, wherever the originals are.
"""

import codecs
import os
import posixpath
import re
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath

PARENT = "_parent"
"""The folder that stands for `..` among the copies."""
_ROOT = "_root"
_DIRECTIVE = re.compile(rb'^([ \t]*#[ \t]*include[ \t]*")([^"\n\0]+)(?=")', re.M)
_ONCE = re.compile(rb"^[ \t]*#[ \t]*pragma[ \t]+once", re.M)


def includes(name: str, code: bytes) -> Iterator[tuple[str, str]]:
    """Each as the file of this name spells it, and the name of its copy."""
    for _, included in _DIRECTIVE.findall(_without_mark(code)):
        yield os.fsdecode(included), _copy_of(name, included)


def for_compiler(copies: Mapping[str, bytes]) -> dict[str, bytes]:
    """The same files, with includes that lead to one another."""
    # A header that is reached by two ways has two copies, which `#pragma once` would tell apart.
    guarded = {code: name for name, code in copies.items() if _ONCE.search(_without_mark(code))}

    def redirected(name: str) -> bytes:
        def directive(found: re.Match[bytes]) -> bytes:
            if (copy := _copy_of(name, found[2])) not in copies:
                return found[0]
            target = guarded.get(copies[copy], copy)
            return found[1] + os.fsencode(
                posixpath.relpath(f"/{target}", posixpath.dirname(f"/{name}"))
            )

        return _DIRECTIVE.sub(directive, _without_mark(copies[name]))

    return {name: redirected(name) for name in copies}


def _copy_of(includer: str, included: bytes) -> str:
    folders = PurePosixPath(includer).parent.parts
    origin = [{PARENT: "..", _ROOT: "/"}.get(folder, folder) for folder in folders]
    path = PurePosixPath(posixpath.normpath(posixpath.join(*origin, os.fsdecode(included))))
    return "/".join({"..": PARENT, "/": _ROOT, "//": _ROOT}.get(part, part) for part in path.parts)


def _without_mark(code: bytes) -> bytes:
    """Compilers take no UTF-16, and a byte-order mark only at the very start."""
    if code.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return code.decode("utf-16", errors="replace").encode()
    return code.removeprefix(codecs.BOM_UTF8)
