"""The firmware's own Makefile."""

import fcntl
import subprocess

from tests.support.commands import ROOT


def make_firmware(*arguments):
    with (ROOT / "firmware/Makefile").open() as lock:  # workers and suites share its build folder
        fcntl.flock(lock, fcntl.LOCK_EX)
        command = ["make", "-sC", ROOT / "firmware", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
