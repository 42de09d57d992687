"""`python -m tests.released.pin COMMIT [NAME...]` rewrites pinned/COMMIT, from that release."""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.commands import ROOT
from tests.support.released import PACKAGES, PINNED, export_release

_RELEASE_VARIABLE = "PINNING_FROM"
_MOVED_SINCE = {
    "node_agent.agent.catalogue": "node_agent.catalogue",
    "spatial_csma.launch.children": "spatial_csma.runtimes.children",
    "spatial_csma.launch.embedded_broker": "spatial_csma.runtimes.embedded_broker",
}
"""The modules that these tests' helpers import, and where the releases have them."""


def main(commit, *names):
    if _RELEASE_VARIABLE in os.environ:
        return _write(commit, names, Path(os.environ[_RELEASE_VARIABLE]))
    with tempfile.TemporaryDirectory() as folder:
        export_release(commit, folder)
        variables = {_RELEASE_VARIABLE: folder, "PYTHONPATH": f"{folder}:{ROOT}"}
        command = [sys.executable, "-P", "-m", "tests.released.pin", commit, *names]
        return subprocess.call(command, env=os.environ | variables)


def _write(commit, names, release):
    for package in PACKAGES:
        assert Path(importlib.import_module(package).__file__).is_relative_to(release)
    for today, released in _MOVED_SINCE.items():
        sys.modules[today] = importlib.import_module(released)
    for name in names or sorted(path.stem for path in (PINNED / commit).glob("*.json")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            observed = importlib.import_module(f"tests.released.test_{name}").observe(commit)
        (PINNED / commit / f"{name}.json").write_text(json.dumps(observed, indent=1) + "\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
