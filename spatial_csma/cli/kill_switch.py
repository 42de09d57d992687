"""Kills the command after a signal that it cannot take, because a policy holds Python's GIL.

One call that never returns, such as `max(itertools.count())`, lets no other thread and no signal
handler run. So another process hears of each signal, and asks whether this one still answers.
This file is also that process's script, and imports nothing of ours.
"""

import contextlib
import faulthandler
import linecache
import os
import re
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

_ANSWER_TIMEOUT_S = 5
_ANSWER = b"\0"  # any other byte is a signal's number
_DUMP_STACKS = signal.SIGUSR2
_ENDINGS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


@contextlib.contextmanager
def kill_switch(python_files: Sequence[Path]) -> Iterator[None]:
    """The watching process kills this one only if it is stuck in one of these files."""
    if not python_files or threading.current_thread() is not threading.main_thread():
        yield
        return
    ours, theirs = socket.socketpair()
    with ours, tempfile.TemporaryFile() as stacks:
        with theirs:
            watcher = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, *python_files],
                stdin=theirs.fileno(),
                stdout=stacks,
                process_group=0,
            )
        ours.setblocking(False)
        answering = threading.Thread(target=_answer, args=[ours], daemon=True)
        answering.start()
        faulthandler.register(_DUMP_STACKS, stacks)
        before = signal.set_wakeup_fd(ours.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            watcher.kill()
            watcher.wait()
            answering.join()
            faulthandler.unregister(_DUMP_STACKS)


def _answer(channel: socket.socket) -> None:
    poller = select.poll()
    poller.register(channel, select.POLLIN)
    with contextlib.suppress(OSError):
        while poller.poll() and channel.recv(1):
            channel.send(_ANSWER)


def _watch(parent: int, files: Sequence[str]) -> None:
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # we print from outside the terminal's group
    channel = socket.socket(fileno=0)
    while numbers := channel.recv(64):
        if _ENDINGS.isdisjoint(numbers) or _is_answered(channel):
            continue
        if place := _busy_line(parent, files):
            lost = "it let nothing else run, so the results reach only to their last flush"
            print(f"error: killed; the policy was busy at {place}; {lost}", file=sys.stderr)
            os.kill(parent, signal.SIGKILL)
            return


def _is_answered(channel: socket.socket) -> bool:
    channel.send(b"?")
    deadline = time.monotonic() + _ANSWER_TIMEOUT_S
    while select.select([channel], [], [], max(deadline - time.monotonic(), 0))[0]:
        if channel.recv(1) in (_ANSWER, b""):
            return True
    return False


def _busy_line(parent: int, files: Sequence[str]) -> str | None:
    start = os.fstat(1).st_size
    os.kill(parent, _DUMP_STACKS)
    time.sleep(0.5)
    stacks = os.pread(1, 1 << 20, start).decode(errors="replace")
    dumped = {file.encode("ascii", "backslashreplace").decode(): file for file in files}
    for name, number in re.findall(r'File "(.*)", line (\d+)', stacks):
        if file := dumped.get(name):
            text = linecache.getline(file, int(number)).strip()
            return f"{Path(file).name}, line {number}: {text}"
    return None


if __name__ == "__main__":
    with contextlib.suppress(OSError):
        _watch(os.getppid(), sys.argv[1:])
