"""The kit's own code: its decoder and framing under fire, and how its files hang together."""

import graphlib
import re
import subprocess
from pathlib import Path

import pytest

from air_interface import codec
from spatial_csma.slotted.conformance.checklist import checklist_for
from tests.support.brokers import tool
from tests.support.commands import ROOT
from tests.support.simulation import scenario_of

FIRMWARE = ROOT / "firmware"


@pytest.mark.parametrize("policy", ["spatial-csma", "sensing"])
def test_fuzzing_finds_nothing(make, policy):
    program = f"build/fuzz-{policy.replace('-', '_')}"
    make(program)
    checks = checklist_for(scenario_of(slots=50, mac__policy=policy)).checks
    exchanges = [e for name in checks if ":" in name for e in checks[name][1]]
    messages = [e.payload or codec.encode(e.request) for e in exchanges]
    Path("corpus").write_bytes(b"".join(len(m).to_bytes(2) + m for m in messages if len(m) < 8192))
    rounds = str(150_000 // len(messages))
    done = subprocess.run(
        [FIRMWARE / program, "corpus", rounds, "1"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    counts = list(map(int, re.findall(r"\d+", done.stdout)))
    assert len(counts) == 6
    assert min(counts) > 500, done.stdout


@pytest.mark.parametrize("folders", [["kit", "ports/mqtt"], ["kit", "macs"]], ids="+".join)
def test_no_files_call_each_other_in_a_circle(folders):
    homes, needs = {}, {}
    for source in (file for folder in folders for file in (FIRMWARE / folder).glob("*.c")):
        includes = [f"-I{FIRMWARE / folder}" for folder in folders]
        subprocess.run([tool("gcc"), *includes, "-c", source, "-o", "one.o"], check=True)
        symbols = subprocess.check_output([tool("nm"), "one.o"], text=True)
        homes |= dict.fromkeys(re.findall(r" T (\w+)", symbols), source)
        needs[source] = re.findall(r" U (\w+)", symbols)
    calls = {
        file: {homes[name] for name in names if name in homes} for file, names in needs.items()
    }
    assert any(calls.values())
    graphlib.TopologicalSorter(calls).prepare()


def test_the_kernels_port_has_no_circle_of_headers_and_their_definitions():
    texts = {file: file.read_text() for file in (FIRMWARE / "ports/kernel").iterdir()}
    homes = {
        name: file.stem
        for file, text in texts.items()
        for name in re.findall(r"^(?!static)\w[^(\n]*?(\w+)\([^;{]*\)\n\{", text, re.M)
    }
    uses = {file.stem: set() for file in texts}
    for file, text in texts.items():
        called = {homes[name] for name in re.findall(r"(\w+)\(", text) if name in homes}
        uses[file.stem] |= {*called, *re.findall(r'#include "(\w+)', text)} - {file.stem}
    assert "air" in homes.values()
    graphlib.TopologicalSorter(uses).prepare()


def test_the_kit_names_no_mac():
    for file in (FIRMWARE / "kit").iterdir():
        text = re.sub("spatial-csma (bridge|fingerprint)", "", file.read_text())
        assert not re.search("csma|aloha|sensing|intent|weights", text, re.I), file
