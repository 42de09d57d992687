"""The package, installed as users install it, runs the main job far from the checkout."""

import subprocess
import sys

import pytest

from tests.support.commands import ROOT

pytestmark = pytest.mark.report


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def test_a_wheel_and_then_a_git_url_each_run_paper_and_a_new_mac(cli, tmp_path):
    """In one environment, so that the libraries are installed once."""
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    for source in (wheel(tmp_path), f"git+{ROOT.as_uri()}"):
        install = ["env/bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", source]
        subprocess.run(install, check=True)
        use_the_installed_copy(cli, tmp_path)
        subprocess.run(["env/bin/pip", "uninstall", "-qy", "spatial-csma"], check=True)


def use_the_installed_copy(cli, tmp_path):
    installed, paper = tmp_path / "env/bin/spatial-csma", ["run", "--slots=200"]
    summary = cli.json(*paper, program=installed)
    assert (summary["runtime"], summary["slots"]) == ("processes", 200)
    assert summary["digest"] == cli.json(*paper, "--runtime=inproc", "--no-report")["digest"]

    short = ["run", "--slots=30", "--set=layout.links=4", "--no-report"]
    digests = set()
    for file, policy in (("my_mac.c", "my_mac.c"), ("my_mac.py", "my_mac.py:MyPolicy")):
        assert cli.run("new", file, program=installed).returncode == 0
        for runtime in ("inproc", "qemu") if file.endswith(".c") else ("inproc",):
            arguments = [*short, f"--runtime={runtime}", f"--set=mac.policy={policy}"]
            digests.add(cli.json(*arguments, program=installed)["digest"])
        (tmp_path / file).unlink()
    assert len(digests) == 1
