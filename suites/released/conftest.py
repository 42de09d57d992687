import subprocess

import pytest

from tests.support.released import export_release


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return export_release(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def c_agent_of():
    def build(tree):
        make = ["make", "-sC", tree / "firmware", "build/csma-agent"]
        done = subprocess.run(make, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return str(tree / "firmware/build/csma-agent")

    return build
