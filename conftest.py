"""Shared by tests/ (make test) and suites/ (the heavier targets)."""

import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# Without byte code, each of thousands of processes would compile our source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
pytest.register_assert_rewrite("tests.support")

from spatial_csma.cli.options import NO_REPORT_VARIABLE  # noqa: E402
from tests.support.commands import ROOT, Commands  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """One worker then compiles the kernel for all, while the other begins elsewhere."""
    items.sort(key=lambda item: item.path.parent.name != "kernel")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SPATIAL_CSMA_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True, scope="session")
def _shared_build_cache():
    """One for all workers and suites. The module of the Docker engine has read the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(ROOT / "build/cache"))
        yield


@pytest.fixture
def cli(tmp_path):
    """Runs the real command, and fails the test if it leaves a process behind."""
    with Commands(tmp_path) as commands:
        yield commands


@pytest.fixture(params=["aiomqtt", "gmqtt"])
def each_client(request, monkeypatch, _isolated):
    """Runs the test once for each MQTT library, in this process and in its children."""
    monkeypatch.setenv("SPATIAL_CSMA_MQTT_CLIENT", request.param)
    return request.param


@pytest.fixture(autouse=True)
def _reports_only_where_tested(request, monkeypatch, _isolated):
    """A report takes as long as the rest of a short run, and there are thousands."""
    if not request.node.get_closest_marker("report"):
        monkeypatch.setenv(NO_REPORT_VARIABLE, "1")
        monkeypatch.setattr("spatial_csma.running.write_report", lambda *_: None)
        monkeypatch.setattr(
            "spatial_csma.experiments.sweep.plots.plot_sweep", lambda *_, **__: None
        )
