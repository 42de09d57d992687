import pytest

from tests.support.commands import ROOT
from tests.support.firmware import make_firmware


@pytest.fixture(scope="session")
def make():
    return make_firmware


@pytest.fixture(scope="session")
def c_agent(make):
    """With the sanitizers, so every test here also looks for memory errors."""
    make("build/csma-agent-sanitized")
    return str(ROOT / "firmware/build/csma-agent-sanitized")
