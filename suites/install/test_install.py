"""The package, installed as users install it, runs the main job far from the checkout."""

import subprocess
import sys

import pytest

from tests.support.commands import ROOT


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_paper(cli, tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    install = ["env/bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", source(tmp_path)]
    subprocess.run(install, check=True)
    summary = cli.json("run", program=tmp_path / "env/bin/spatial-csma")
    assert (summary["runtime"], summary["slots"]) == ("processes", 1000)
    assert summary["digest"] == cli.json("run", "--runtime=inproc")["digest"]
