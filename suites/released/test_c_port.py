import re
import shutil
import subprocess
from pathlib import Path

import pytest

from spatial_csma import load_scenario, run
from spatial_csma.running import summarise
from tests.support.brokers import tool
from tests.support.commands import ROOT
from tests.support.released import FIRST

PORT = Path(__file__).with_name("port.c")
FLAGS = ["-std=c99", "-ffp-contract=off", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion"]
FLAGS += ["-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# A member added at the end of a struct is zero in an older initialiser, which is no break.
FLAGS += ["-Wno-missing-field-initializers"]


def output_of(tree, defines):
    core = tree / "firmware/core"
    sources = [PORT, *core.glob("*.c")]
    subprocess.run([tool("gcc"), *FLAGS, *defines, "-I", core, *sources, "-lm"], check=True)
    return subprocess.check_output(["./a.out"], text=True).splitlines()


@pytest.mark.parametrize("defines", [[], ["-DCSMA_MAX_NEIGHBOURS=3"]], ids=["default", "small"])
def test_a_port_of_the_released_core_compiles_and_behaves_the_same(release, defines):
    released = output_of(release, defines)
    for event in ("send 0", "send 1", "listen", "ask", "active 1 updated 1", "active 0 updated 1"):
        assert any(event in line for line in released)
    assert output_of(ROOT, defines) == released


def test_the_port_uses_every_public_name_of_the_released_headers(release):
    headers = ("csma.h", "csma_radio.h", "csma_random.h")
    text = "".join((release / "firmware/core" / name).read_text() for name in headers)
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    text = re.sub(r"csma_config config;.*?\} csma;", "", text, flags=re.S)  # the core's own state
    names = re.findall(r"\b(?:csma|CSMA)_\w+", text)
    for body in re.findall(r"struct \{(.*?)(?:\}|csma_status)", text, re.S):
        names += re.findall(r"(\w+)[;,]", re.sub(r"\(\*(\w+)\)\(.*?\)", r"\1", body))
    unused = set(names) - set(re.findall(r"\w+", PORT.read_text()))
    assert len(set(names)) > 60
    assert unused == {"CSMA_H", "CSMA_RADIO_H", "CSMA_RANDOM_H"}


def test_the_released_mqtt_agent_builds_on_todays_core_and_wire_files(tree_of, c_agent_of):
    release = tree_of(FIRST)  # the next one's is built on the kit
    ported = Path("ported").absolute()
    shutil.copytree(release / "firmware", ported / "firmware", ignore=lambda *_: ["build"])
    for folder in ("core", "host"):
        shutil.copytree(
            ROOT / "firmware" / folder, ported / "firmware" / folder, dirs_exist_ok=True
        )
    kept = {file.stem for file in (ROOT / "firmware/host").iterdir()}
    assert kept == {"agent", "welcome", "plan", "wire"}
    python = load_scenario("paper", {"slots": 200})
    agents = [{"links": list(python.link_ids), "command": [c_agent_of(ported)]}]
    in_c = run(load_scenario(python, {"agent": agents}))
    assert in_c.summary["digest"] == summarise(python)["digest"]
