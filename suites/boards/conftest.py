import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.support.commands import ROOT
from tests.support.serial_line import SerialLine, in_qemu


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    """As docs/firmware.md builds it."""

    def build(mac="spatial-csma"):
        program = tmp_path_factory.getbasetemp() / f"{Path(mac).name}.elf"
        if not program.exists():
            make = ["make", "-sC", ROOT / "firmware", "board", f"MAC={mac}", f"BOARD={program}"]
            subprocess.run(make, check=True)
        return program

    return build


@pytest.fixture
def line(firmware):
    """Spatial CSMA on a Cortex-M4, behind a pseudo-terminal."""
    with contextlib.closing(SerialLine(in_qemu(firmware()))) as serial_line:
        yield serial_line
