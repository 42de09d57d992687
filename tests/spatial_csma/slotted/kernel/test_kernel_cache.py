import shutil
import subprocess
import sys
from pathlib import Path

from node_agent.agent.policy_files import OUR_PACKAGES
from tests.support.commands import ROOT

KEY = "from spatial_csma.slotted.kernel.compiler import _Pointer; print(_Pointer('Air').name)"


def test_an_edit_outside_the_kernel_changes_the_key_of_its_cache():
    def key():
        return subprocess.check_output([sys.executable, "-c", KEY])

    for package in OUR_PACKAGES:
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    before = key()
    with Path("channel_emulator/slotted/airtime.py").open("a") as file:
        file.write("BYTES_PER_VALUE += 1\n")
    after = key()
    assert before != after == key()
