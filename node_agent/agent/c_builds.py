"""What goes into a MAC in C besides its own file: its reference's options, and CFLAGS."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from air_interface.errors import InputError
from node_agent.agent.includes import copy_of
from node_agent.agent.references import (
    FIRMWARE_FOLDER,
    file_of,
    is_c,
    is_firmware,
    values_of,
    wire_name,
    with_options,
)


class Build(NamedTuple):
    """Sources and folders go by the names of a run's copies."""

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
    return Build(
        copies(values_of(reference, "source")),
        copies(values_of(reference, "include") + folders),
        {name: value if is_set else "1" for name, is_set, value in map(_halves, defines)},
    )


def other_cflags() -> list[str]:
    return [value for flag, value in _cflags() if not flag]


def moved_to(folder: str, reference: str) -> str:
    """The same program, in the copies that a run has put into this folder."""
    name = wire_name(reference)
    if is_firmware(reference):
        return with_options(f"{folder}/{FIRMWARE_FOLDER}/{name}", [("firmware", name)])
    build = build_of(reference) if is_c(reference) else Build({}, {}, {})
    options = [("source", f"{folder}/{copy}") for copy in build.sources]
    options += [("include", f"{folder}/{copy}") for copy in build.folders]
    options += [("define", f"{key}={value}") for key, value in build.defines.items()]
    return with_options(f"{folder}/{name}", options)


def _halves(define: str) -> tuple[str, str, str]:
    return define.partition("=")


def _cflags() -> Iterator[tuple[str, str]]:
    """-D or -I with its value, or else nothing with a whole word."""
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
