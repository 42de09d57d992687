"""Say what went wrong in a user's policy, and on which of its lines."""

import sysconfig
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType
from typing import TypeVar

from air_interface.errors import InputError

BUSY_AT = "the policy was busy at "
"""Launchers look for this in what an agent prints."""
STALL_S = 0.3
"""A run that is being stopped gives a policy this long to return."""
ENTRY_POINTS: list[CodeType] = []
_Function = TypeVar("_Function", bound=Callable[..., object])


def runs_user_code(function: _Function) -> _Function:
    """Have the watchdog time each call of this function. A method's `self` has a `greeting`."""
    ENTRY_POINTS.append(function.__code__)
    return function


def describe_exception(error: BaseException) -> str:
    awaited_asyncio = str(error) == "no running event loop"
    hint = "; a policy may await only its radio, or its node" if awaited_asyncio else ""
    return f"{type(error).__name__}: {error}{hint} ({place_of(error)})"


def place_of(error: BaseException) -> str:
    return own_line(traceback.extract_tb(error.__traceback__))


def own_line(frames: Sequence[traceback.FrameSummary]) -> str:
    """The innermost line that is the user's own, not ours or a library's."""
    ours = Path(__file__).parents[1]
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]
    foreign = [ours, ours.with_name("air_interface"), *libraries]
    own = [f for f in frames if not any(Path(f.filename).is_relative_to(p) for p in foreign)]
    own = [f for f in own if not f.filename.startswith("<frozen ")]
    frame = (own or frames)[-1]
    return f"{Path(frame.filename).name}, line {frame.lineno}: {frame.line}"


class WithheldError(InputError):
    """A policy has used knowledge that the scenario withholds. The responder adds its line."""
