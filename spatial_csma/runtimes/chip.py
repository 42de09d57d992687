"""What the runtime `qemu` needs to know of a run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from air_interface.joining import Request


class Deadline(NamedTuple):
    us: float
    key: str
    """Of the summary's `firmware`."""
    words: str
    """They come before its length."""
    applies_key: str
    """Of each callback there."""
    exempt: tuple[type[Request], ...]
    """The requests over which a MAC may take its time."""


class Chip(NamedTuple):
    policies: Sequence[str]
    built_in: Mapping[str, str]
    """The C files of built-in MACs, within firmware/."""
    limits: Mapping[str, int]
    """Macros of the kit, in lower case and without their MAC_."""
    keys: Sequence[str]
    """Those of them that are keys of [firmware]."""
    clock_mhz: float
    sanitize: bool
    deadline: Deadline
