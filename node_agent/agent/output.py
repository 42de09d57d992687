"""Caps what policies print, and leaves the rest of the program's output alone."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from contextvars import Context, ContextVar
from typing import Any, NoReturn, TextIO

from air_interface.errors import InputError
from air_interface.wording import one_line

OUTPUT_VARIABLE = "SPATIAL_CSMA_MAX_OUTPUT_MB"
CUT = f"\n[output is cut here; {OUTPUT_VARIABLE} allows more]\n"
_DEFAULT_MB = "2"


def most_output() -> int:
    text = os.environ.get(OUTPUT_VARIABLE) or _DEFAULT_MB
    with contextlib.suppress(ValueError, OverflowError):
        if (most := int(float(text) * 10**6)) > 0:
            return most
    raise InputError(f"{OUTPUT_VARIABLE} = {text!r}: must be a number above 0")


class OutputLimit:
    def __init__(self, most: int, kept_in: TextIO | None = None, notice: str = CUT) -> None:
        self._room = most
        self._kept_in = kept_in
        self._notice = notice

    def write(self, text: str, usual: TextIO) -> None:
        if (room := self._room) >= 0:
            self._room -= len(text)
            (self._kept_in or usual).write(
                text if len(text) <= room else text[:room] + self._notice
            )


# Limits are kept by context, because a notebook or a Dask worker has other threads that print.
_limits: ContextVar[dict[str, OutputLimit] | None] = ContextVar("limits", default=None)
_installing = threading.Lock()


class _Capped:
    def __init__(self, name: str, usual: TextIO) -> None:
        self._name = name
        self.usual = usual
        self.users = 0

    def write(self, text: str) -> int:
        if limits := _limits.get():
            limits[self._name].write(text, self.usual)
        else:
            self.usual.write(text)
        return len(text)

    def writelines(self, lines: Iterator[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.usual, name)


@contextlib.contextmanager
def capping_output(stdout: OutputLimit | None = None) -> Iterator[None]:
    """Cap what this context and its copies print. Inside another cap, that one goes on counting."""
    most = most_output()
    own = {"stdout": stdout or OutputLimit(most), "stderr": OutputLimit(most)}
    with contextlib.ExitStack() as stack:
        stack.callback(_limits.reset, _limits.set(_limits.get() or own))
        for name in own:
            if getattr(sys, name) is not None:
                stack.callback(_uninstall, name, _install(name))
        yield


def _install(name: str) -> _Capped:
    with _installing:
        stream = getattr(sys, name)
        capped = stream if isinstance(stream, _Capped) else _Capped(name, stream)
        capped.users += 1
        setattr(sys, name, capped)
    return capped


def _uninstall(name: str, capped: _Capped) -> None:
    with _installing:
        capped.users -= 1
        if not capped.users and getattr(sys, name) is capped:
            setattr(sys, name, capped.usual)


def print_uncapped(line: str) -> None:
    """Print to standard error, however much the policy has printed."""
    with contextlib.suppress(OSError, ValueError):
        Context().run(print, f"{one_line(line)}\n", end="", file=sys.stderr, flush=True)


def exit_with_error(cause: str) -> NoReturn:
    """End the process, with this as its last output, which is where launchers look.

    Another thread may run a policy until the very end, so its streams are closed first.
    """
    with contextlib.suppress(OSError), os.fdopen(os.dup(2), "w", errors="backslashreplace") as ours:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for descriptor in (1, 2):
            os.dup2(nowhere, descriptor)
        ours.write(f"error: {one_line(cause)}\n")
    os._exit(1)
