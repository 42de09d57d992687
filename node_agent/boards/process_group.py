"""A child process that takes its own children with it, and cannot outlive this process."""

import contextlib
import fcntl
import os
import signal
import subprocess
from collections.abc import Sequence
from typing import Any


class ProcessGroup(subprocess.Popen[bytes]):
    """A terminal's Ctrl-C does not reach it. That is for the run, which ends at a safe moment."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        its_end, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb", buffering=0)
        try:
            super().__init__(command, pass_fds=[its_end], process_group=0, **options)
            # However this process ends, the pipe closes, and the system signals the whole group.
            with contextlib.suppress(OSError):
                fcntl.fcntl(its_end, fcntl.F_SETOWN, -self.pid)
                if hasattr(fcntl, "F_SETSIG"):
                    fcntl.fcntl(its_end, fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(its_end, fcntl.F_SETFL, os.O_ASYNC)
        except BaseException:
            self._lifeline.close()
            raise
        finally:
            os.close(its_end)

    def kill(self) -> None:
        if not self._lifeline.closed:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._lifeline.close()
