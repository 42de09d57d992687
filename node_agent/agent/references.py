"""How a user's policy is named: FILE.py:Class, or FILE.c."""

from pathlib import Path

from air_interface.errors import InputError

FORMS = "FILE.py:Class or FILE.c"
SLASHES = "separate folders with /, not with a backslash"
SANITIZERS = "c-sanitizers"
"""The key of a welcome's `mac` that asks for a C file to be built with them."""


def is_c(reference: str) -> bool:
    return reference.endswith(".c")


def names_a_file(policy: str) -> bool:
    return ".py" in policy or is_c(policy)


def file_of(reference: str) -> Path:
    return Path(reference if is_c(reference) else reference.rpartition(":")[0])


def wire_name(reference: str) -> str:
    """A policy's name without its folder, which differs from host to host."""
    return Path(reference).name


def read_policy_file(reference: str) -> tuple[Path, bytes]:
    file, _, class_name = reference.rpartition(":")
    if not (is_c(reference) or (file.endswith(".py") and class_name)) or "\0" in reference:
        raise InputError(f"policy {reference!r}: expected {FORMS}")
    path = file_of(reference)
    try:
        return path, path.read_bytes()
    except OSError as error:
        advice = (
            f"; {SLASHES}" if "\\" in reference and isinstance(error, FileNotFoundError) else ""
        )
        raise InputError(f"cannot read the policy file {path}: {error.strerror}{advice}") from None
