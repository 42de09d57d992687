"""What users wrote against mac.h and serial.h of 674eede, with today's kit."""

import contextlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

from spatial_csma import load_result, load_scenario, run
from spatial_csma.running import summarise
from tests.released.catalogue import pinned_digests, scenario_named
from tests.support.brokers import tool
from tests.support.commands import ROOT
from tests.support.released import SECOND
from tests.support.serial_line import SerialLine

FROM_TREE = Path(__file__).with_name("from_tree.py")
STORED = ROOT / "tests/released/stored" / SECOND
STRICT = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"]


@pytest.fixture
def release(tree_of):
    return tree_of(SECOND)


def interface(tree):
    kit = tree / "firmware/kit"
    text = (kit / "mac.h").read_text() + (kit / "serial.h").read_text()
    return re.sub(r"/\*.*?\*/", "", text, flags=re.S)


def compiles(source, kit):
    Path("probe.c").write_text(f'#include "serial.h"\n{source}\n')
    command = [tool("gcc"), *STRICT, "-fsyntax-only", "-I", kit, "probe.c"]
    return subprocess.run(command, capture_output=True, text=True).stderr


def declarations(tree):
    """C takes a function's declaration twice only if both agree. The rest is asserted."""
    text, lines = interface(tree), []
    for declared, name in re.findall(r"^(?!typedef)(\w[\w *]*?(\w+)\([^;{]*\);)", text, re.M):
        lines += [f'_Static_assert(sizeof &{name}, "");', declared]
    for names in re.findall(r"enum \{(.*?)\}", text):
        lines += [f'_Static_assert({name} == {n}, "");' for n, name in enumerate(names.split(","))]
    for body, struct in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.S):
        lines.append(f"struct released_{struct} {{{body}}};")
        for member in re.findall(r"(\w+)(?:\[\w+\])?[;,]", re.sub(r"\)\(.*?\)", "", body)):
            old, new = (
                f"__typeof__((({t} *)0)->{member})" for t in (f"struct released_{struct}", struct)
            )
            lines.append(f'_Static_assert(__builtin_types_compatible_p({old}, {new}), "{member}");')
    return "\n".join(lines)


def test_every_released_declaration_stands(release):
    source = declarations(release)
    assert source.count("_Static_assert") > 95
    assert compiles(source, ROOT / "firmware/kit") == ""


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("uint64_t radio_queue(", "uint32_t radio_queue("),
        ("void radio_drop(mac_radio *radio);", ""),
        ("MAC_IDLE, MAC_FRAME", "MAC_FRAME, MAC_IDLE"),
        ("double power_dbm;", "float power_dbm;"),
        ("bool tracks_age;", "bool ages;"),
    ],
)
def test_that_check_notices_a_change(release, before, after):
    header = Path(shutil.copytree(release / "firmware/kit", "kit"), "mac.h")
    header.write_text(header.read_text().replace(before, after))
    assert "error" in compiles(declarations(release), "kit")


@pytest.mark.parametrize("runtime", ["inproc", "kernel"])
@pytest.mark.parametrize(
    ("file", "name"),
    [("spatial_csma.c", "activation-cost"), ("sensing.c", "sensing"), ("aloha.c", "untold-aloha")],
)
def test_a_released_mac_keeps_its_digest(release, file, name, runtime):
    keys = {"mac.policy": str(release / "firmware/macs" / file)}
    summary = summarise(load_scenario(scenario_named(name), keys), runtime)
    assert summary["digest"] == pinned_digests()[name]


@pytest.mark.parametrize("air", [{}, {"control": "faded", "knowledge": "none", "snr_db": 30}])
def test_a_mac_that_uses_all_of_the_header_does_what_it_did(cli, release, air):
    params = {"told": not air, "listed": [1, 2.5]}
    mac = {"policy": str(release / "suites/firmware/macs/everything.c"), "params": params}
    scenario = {"slots": 150, "layout": {"links": 6, "density": 0.3}, "channel": air, "mac": mac}
    Path("all.toml").write_text(tomli_w.dumps(scenario))
    arguments = "spatial_csma", "run", "all.toml", "--runtime=inproc"
    released = cli.json(FROM_TREE, release, *arguments, program=sys.executable)
    assert summarise(load_scenario("all.toml"))["digest"] == released["digest"]


def test_a_run_that_was_stored_from_qemu_runs_again():
    stored = load_result(STORED / "firmware")
    assert run(stored.scenario, runtime="inproc").summary["digest"] == stored.summary["digest"]


def test_the_released_mqtt_port_builds_on_todays_node_h(release, c_agent_of):
    ported = Path("ported").absolute()
    shutil.copytree(release / "firmware", ported / "firmware", ignore=lambda *_: ["build", "kit"])
    shutil.copytree(ROOT / "firmware/kit", ported / "firmware/kit")
    agents = [{"links": ["1"], "command": [c_agent_of(ported)]}]
    result = run(load_scenario(scenario_named("wandering"), {"agent": agents}))
    assert result.summary["digest"] == pinned_digests()["wandering"]


@pytest.mark.parametrize("released", ["port", "firmware", "bridge"])
def test_a_board_and_a_bridge_of_different_versions(cli, release, released):
    """The released port is always the board's own code. The kit under it and the bridge vary."""
    kit = (release if released == "firmware" else ROOT) / "firmware/kit"
    sources = [release / "firmware/ports/desk/main.c", release / "firmware/macs/spatial_csma.c"]
    name = '-DMAC_NAME="spatial-csma"'
    subprocess.run([tool("gcc"), name, "-I", kit, *kit.glob("*.c"), *sources, "-lm"], check=True)
    tree = release if released == "bridge" else ROOT
    with contextlib.closing(SerialLine(["./a.out"])) as line:
        bridge = [sys.executable, str(FROM_TREE), str(tree), "spatial_csma", "bridge", line.path]
        agents = [{"links": ["1"], "command": bridge}]
        result = run(load_scenario(scenario_named("wandering"), {"agent": agents}))
    assert result.summary["digest"] == pinned_digests()["wandering"]
