"""Child processes that cannot outlive this one, however it ends."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

from air_interface.errors import RunError
from spatial_csma.launch.logs import Logs

Process = subprocess.Popen[bytes]


class Children:
    """The children share a process group, so a terminal's Ctrl-C reaches only the launcher."""

    def __init__(self, cleanup: Sequence[str] = ()) -> None:
        """`cleanup` is a command that reaper.py runs if this process is killed."""
        self._logs = Logs()
        self.scratch = Path(tempfile.mkdtemp(prefix="spatial-csma-"))
        self._processes: list[Process] = []
        reaper = Path(__file__).with_name("reaper.py")
        self._reaper = subprocess.Popen(
            [sys.executable, "-I", "-S", reaper, self.scratch, *cleanup],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )

    @property
    def group(self) -> int:
        return self._reaper.pid

    def start(
        self,
        command: Sequence[str],
        log: Path | None,
        environment: Mapping[str, str] | None = None,
        directory: str | None = None,
        *,
        shows_output: bool = False,
        line: socket.socket | None = None,
    ) -> Process:
        """Start a child, with its output appended to `log`, or else shared with this process.

        `shows_output` sends it to our standard error instead. `line` is a socket to use as the
        child's input and output.
        """
        variables = {**os.environ, **(environment or {})}
        try:
            with self._logs.pipe_to(log) if log else contextlib.nullcontext() as pipe:
                output = line.fileno() if line else 2 if shows_output else pipe
                process = subprocess.Popen(
                    [_as_bytes(argument) for argument in command],
                    stdin=line.fileno() if line else subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    cwd=directory,
                    env={name: _as_bytes(value) for name, value in variables.items()},
                    process_group=self.group,
                )
        except OSError as error:
            raise RunError(f"cannot start {command[0]}: {error.strerror}") from None
        self._processes = [*(p for p in self._processes if p.returncode is None), process]
        return process

    def output_in(self, log: Path, last_bytes: int | None = None) -> str:
        self._logs.catch_up()
        with contextlib.suppress(FileNotFoundError), log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - last_bytes) if last_bytes else 0)
            return file.read().decode(errors="replace")
        return ""

    def describe_exit(self, process: Process, log: Path) -> str | None:
        """How a child ended, with the last line that it printed, or None while it runs."""
        code = process.poll()
        if code is None:
            return None
        if code < 0:
            names = {number.value: number.name for number in signal.Signals}
            return f"process {process.pid} was killed by {names.get(-code, f'signal {-code}')}"
        words = self.output_in(log, 400).strip().rpartition("\n")[2]
        return f"process {process.pid} exited with code {code}" + (words and f" ({words})")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        # We wait for the reaper only after this, so the group's number is still ours.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.group, signal.SIGKILL)
        for process in self._processes:
            process.kill()
            process.wait()
        self._reaper.communicate()
        self._logs.close()
        shutil.rmtree(self.scratch, ignore_errors=True)


def _as_bytes(text: str) -> bytes:
    """A link's id may have letters that the locale lacks. Agents then take it as UTF-8."""
    try:
        return os.fsencode(text)
    except UnicodeEncodeError:
        return text.encode()


def adopt(group: int, scratch: str) -> None:
    """A child that a library started calls this to join the group, and to keep off our stdout."""
    os.setpgid(0, group)
    os.dup2(2, 1)
    tempfile.tempdir = scratch


def wait_for_exit(processes: Iterable[Process], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    with contextlib.suppress(subprocess.TimeoutExpired):
        for process in processes:
            process.wait(max(0, deadline - time.monotonic()))
