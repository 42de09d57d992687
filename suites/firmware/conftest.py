import subprocess

import pytest

from tests.support.commands import ROOT


@pytest.fixture(scope="session")
def make():
    def build(target):
        done = subprocess.run(
            ["make", "-sC", ROOT / "firmware", target], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return build


@pytest.fixture(scope="session")
def c_agent(make):
    """With the sanitizers, so every test here also looks for memory errors."""
    make("build/csma-agent-sanitized")
    return str(ROOT / "firmware/build/csma-agent-sanitized")
