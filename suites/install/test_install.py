"""The package, installed as users install it, runs the main job far from the checkout."""

import subprocess
import sys

import pytest

from tests.support.commands import ROOT

pytestmark = pytest.mark.report


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_paper_and_a_new_mac(cli, tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    install = ["env/bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", source(tmp_path)]
    subprocess.run(install, check=True)
    summary = cli.json("run", "--slots=200", program=tmp_path / "env/bin/spatial-csma")
    assert (summary["runtime"], summary["slots"]) == ("processes", 200)
    assert summary["digest"] == cli.json("run", "--slots=200", "--runtime=inproc")["digest"]

    installed, short = tmp_path / "env/bin/spatial-csma", ["run", "--slots=30", "--no-report"]
    digests = set()
    for file, policy in (("my_mac.c", "my_mac.c"), ("my_mac.py", "my_mac.py:MyPolicy")):
        assert cli.run("new", file, program=installed).returncode == 0
        for runtime in ("inproc", "qemu") if file.endswith(".c") else ("inproc",):
            arguments = [*short, f"--runtime={runtime}", f"--set=mac.policy={policy}"]
            digests.add(cli.json(*arguments, program=installed)["digest"])
    assert len(digests) == 1
