"""The pinned wheels for a Python other than the one that runs the tests."""

import subprocess
import sys
import tempfile

from packaging.requirements import Requirement

from tests.support.commands import ROOT


def pins(python):
    """pip judges markers by the Python that it runs on, whatever --python-version says."""
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    requirements = [Requirement(line) for line in lines if not line.startswith("#")]
    return [
        f"{pin.name}{pin.specifier}"
        for pin in requirements
        if not pin.marker or pin.marker.evaluate({"python_version": python})
    ]


def download_wheels(wanted, python, folder, *options):
    with tempfile.NamedTemporaryFile("w") as constraints:
        print(*pins(python), sep="\n", file=constraints, flush=True)
        command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary=:all:"]
        command += [f"--python-version={python}", "-c", constraints.name, "-d", folder]
        done = subprocess.run([*command, *options, *wanted], capture_output=True, text=True)
    assert done.returncode == 0, f"Python {python}, {options[:1]}:\n{done.stderr[-2000:]}"
