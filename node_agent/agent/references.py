"""How a user's program is named: FILE.py:Class, FILE.c, or a file of firmware.

Options follow as in a URL, so that one word says all that an agent needs:
`my_mac.c?source=queue.c&include=headers&define=SLOTS=8`, or `b/node.cooja?firmware=node-2.cooja`.
"""

import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, unquote

from air_interface.errors import InputError

FORMS = "FILE.py:Class or FILE.c"
SLASHES = "separate folders with /, not with a backslash"
SANITIZERS = "c-sanitizers"
"""The key of a greeting's `mac` that asks for a C file to be built with sanitizers."""
FIRMWARE_FOLDER = "firmware"
"""Where a run keeps its copies of firmware."""

Options = list[tuple[str, str]]
_OPTIONS = re.compile(r"\?((?:(?:source|include|define|firmware)=[^&?]*(?:&|$))+)$")


def with_options(plain: str, options: Iterable[tuple[str, str]]) -> str:
    text = "&".join(f"{key}={quote(os.fsencode(value), '/=')}" for key, value in options)
    return f"{plain}?{text}" if text else plain


def split(reference: str) -> tuple[str, Options]:
    if not (found := _OPTIONS.search(reference)):
        return reference, []
    pairs = (pair.partition("=") for pair in found[1].split("&") if pair)
    options = [(key, unquote(value, errors="surrogateescape")) for key, _, value in pairs]
    return reference[: found.start()], options


def values_of(reference: str, key: str) -> list[str]:
    return [value for name, value in split(reference)[1] if name == key]


def is_firmware(reference: str) -> bool:
    return bool(values_of(reference, "firmware"))


def is_c(reference: str) -> bool:
    return split(reference)[0].endswith(".c") and not is_firmware(reference)


def in_python(reference: str) -> bool:
    return not (is_c(reference) or is_firmware(reference))


def names_a_file(policy: str) -> bool:
    return ".py" in policy or not in_python(policy)


def as_reference(text: str) -> str:
    """Users name firmware by its path alone, so a plain file gets the option `firmware`."""
    is_plain = in_python(text) and not text.endswith(".py") and os.path.isfile(text)  # noqa: PTH113
    return with_options(text, [("firmware", Path(text).name)]) if is_plain else text


def file_of(reference: str) -> Path:
    return Path(reference.rpartition(":")[0] if in_python(reference) else split(reference)[0])


def wire_name(reference: str) -> str:
    """A policy's name without its folder, which differs from host to host."""
    return Path(next(iter(values_of(reference, "firmware")), split(reference)[0])).name


def read_policy_file(reference: str) -> tuple[Path, bytes]:
    file, _, class_name = reference.rpartition(":")
    if (in_python(reference) and not (file.endswith(".py") and class_name)) or "\0" in reference:
        raise InputError(f"policy {reference!r}: expected {FORMS}")
    path = file_of(reference)
    try:
        if is_firmware(reference):
            status = path.stat()
            return path, _large_file(path, status.st_ctime_ns, status.st_size)
        return path, path.read_bytes()
    except OSError as error:
        advice = f"; {SLASHES}" if "\\" in reference else ""
        what = "firmware" if is_firmware(reference) else "policy file"
        raise InputError(f"cannot read the {what} {path}: {error.strerror}{advice}") from None


@functools.lru_cache(maxsize=4)
def _large_file(path: Path, *_version: int) -> bytes:
    """The file is cached, so that the points of a sweep share one copy in memory."""
    return path.read_bytes()
