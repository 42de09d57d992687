import pytest

from tests.support.engine import docker_engine


@pytest.fixture(scope="session")
def engine():
    with docker_engine() as running:
        yield running


@pytest.fixture(autouse=True)
def _use_engine(engine, monkeypatch):
    for name, value in engine.environment.items():
        monkeypatch.setenv(name, value)
