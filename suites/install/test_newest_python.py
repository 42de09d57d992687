import os
import subprocess
import sys
from pathlib import Path

from tests.support.commands import ROOT

OURS = f"3.{sys.version_info.minor}"


def test_the_target_fails_on_the_python_of_the_other_tests():
    command = ["make", "-sC", ROOT, "test-newest", f"VERSIONS={OURS}", f"VENV={sys.prefix}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert f"found no Python newer than {OURS}" in done.stderr


def test_a_newer_python_is_chosen():
    older = Path("older")
    older.write_text("#!/bin/sh\necho 3.0\n")
    older.chmod(0o755)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"TESTED": "./older", "PATH": path}
    chosen = subprocess.check_output([ROOT / ".ci/newest-python", OURS], env=env, text=True)
    assert Path(chosen.strip()).samefile(sys.executable)
