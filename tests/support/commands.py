"""Run `spatial-csma` as a user does, and keep track of every process that it starts."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("spatial-csma")
ENDLESS = "--slots=100000000"


def wait_until(condition, what, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def slots_flushed(folder):
    summary = Path(folder) / "summary.json"
    return json.loads(summary.read_text())["slots"] if summary.exists() else 0


def wait_for_slots(folder, slots=1):
    return wait_until(lambda: slots_flushed(folder) >= slots, f"{slots} slots in {folder}")


def wait_for_phase(process, phase):
    """Reads the progress lines of a command until one names the phase."""
    assert any(phase in line for line in process.stderr), f"it ended before {phase!r}"


@contextlib.contextmanager
def held(process):
    """Stops a run of fixed length, so that it cannot end while a test is looking at it."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def error_line(finished, code):
    """The one line of a clean failure."""
    assert "Traceback" not in finished.stderr
    assert finished.returncode == code, finished.stderr
    (line,) = [line for line in finished.stderr.splitlines() if line.startswith("error: ")]
    return line


class Commands:
    def __init__(self, folder):
        self._folder = folder
        self._mark = secrets.token_hex(8)  # inherited by all descendants, even orphaned ones
        self._started = []

    def start(self, *arguments, env=None, prefix=(), program=COMMAND, stdin=None):
        process = subprocess.Popen(
            [*prefix, program, *map(str, arguments)],
            cwd=self._folder,
            env={**os.environ, "TEST_MARK": self._mark, **(env or {})},
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._started.append(process)
        return process

    def finish(self, process, seconds=240):
        stdout, stderr = process.communicate(timeout=seconds)
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def run(self, *arguments, **options):
        return self.finish(self.start(*arguments, **options))

    def json_of(self, process):
        finished = self.finish(process)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    def json(self, *arguments, **options):
        return self.json_of(self.start(*arguments, "--json", **options))

    def processes(self, word=""):
        """Our living processes with `word` in their command line."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                ours = process.environ().get("TEST_MARK") == self._mark
                if ours and word in "\0".join(process.cmdline()) + "\0":
                    found.append(process)
        return found

    def agent(self, link):
        (process,) = wait_until(lambda: self.processes(f"--link={link}\0"), f"link {link}'s agent")
        return process

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        try:
            wait_until(lambda: not self.processes(), "all processes to end", seconds=5)
        finally:
            for process in self.processes():
                with contextlib.suppress(psutil.Error):
                    process.kill()
            for process in self._started:
                process.kill()
                process.communicate()
