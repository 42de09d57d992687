import fcntl
import subprocess

import pytest

from tests.support.commands import ROOT


@pytest.fixture(scope="session")
def make():
    def build(target):
        with (ROOT / "firmware/Makefile").open() as lock:  # two workers would build at once
            fcntl.flock(lock, fcntl.LOCK_EX)
            command = ["make", "-sC", ROOT / "firmware", target]
            done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return build


@pytest.fixture(scope="session")
def c_agent(make):
    """With the sanitizers, so every test here also looks for memory errors."""
    make("build/csma-agent-sanitized")
    return str(ROOT / "firmware/build/csma-agent-sanitized")
