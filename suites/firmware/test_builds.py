"""A MAC in C of several files, with folders, defines, CC and CFLAGS, on either air."""

import shutil
from pathlib import Path

import pytest
import tomli_w

from air_interface.errors import InputError
from node_agent.agent.policy_files import fingerprint
from spatial_csma import load_scenario, run
from spatial_csma.running import summarise
from spatial_csma.testing import Network
from tests.support.c_macs import c_file
from tests.support.c_nodes import node_file, typed_at
from tests.support.simulation import TRIANGLE, scenario_of

BUILD = {"sources": ["p/lib/*.c"], "include": ["p/include"], "defines": {"Step": 2}}


@pytest.fixture(autouse=True)
def _project():
    for name, code in {
        "p/include/count.h": '#pragma once\n#include "deep/base.h"\nint counted(void);',
        "p/include/deep/base.h": "enum { BASE = 40 };",
        "p/lib/count.c": "#include <count.h>\nint counted(void) { return BASE + Step; }",
        "p/src/.keep": "",
    }.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{code}\n")


def of_a_node(**firmware):
    before = '#include <stdio.h>\n#include "count.h"'
    file = node_file('node_printf(node, "%d", counted());', before=before, name="p/src/mine.c")
    return typed_at(file, firmware=firmware)


def printed(scenario):
    with Network(scenario) as net:
        net.run()
    return net.console("1")


def of_links(step):
    body = "radio_decide(radio, radio_slot(radio) % (unsigned)counted() == 0);"
    file = c_file(body, before='#include "count.h"', name="p/src/mine.c")
    build = BUILD | {"defines": {"Step": step}}
    return scenario_of(TRIANGLE, slots=100, mac__policy=file, firmware=build)


def test_links_have_one_digest_in_process_as_processes_and_in_the_kernel():
    runs = [run(of_links(-36), runtime=r).summary for r in ("inproc", "processes", "kernel")]
    assert len({summary["digest"] for summary in runs}) == 1
    assert summarise(of_links(-35))["digest"] != runs[0]["digest"]


def test_a_run_stores_the_whole_build_and_replays_without_it(cli):
    Path("s.toml").write_text(tomli_w.dumps(of_a_node(**BUILD)))
    first = cli.json("run", "s.toml", "--set=firmware.defines.Step=3", "--out=first")
    assert Path("first/serial.log").read_text().endswith("\t43\n")
    shutil.rmtree("p")
    assert cli.json("replay", "first", "--out=second")["digest"] == first["digest"]
    assert Path("second/scenario.toml").read_text() == Path("first/scenario.toml").read_text()


def test_an_edit_of_any_file_is_compiled_and_changes_the_fingerprint():
    scenario = of_a_node(**BUILD)
    before = fingerprint(*load_scenario(scenario).policy_files)
    assert printed(scenario) == ["42"]
    Path("p/include/deep/base.h").write_text("enum { BASE = 50 };\n")
    assert printed(scenario) == ["52"]
    assert fingerprint(*load_scenario(scenario).policy_files) != before


def test_cflags_reach_the_compiler_and_what_decides_the_trace_is_stored(monkeypatch):
    scenario = of_a_node(sources=BUILD["sources"])
    monkeypatch.setenv("CFLAGS", "-I p/include '-DStep=1 + 4' -I/usr/include -O1")
    result = run(scenario, runtime="inproc", out="out")
    assert Path("out/serial.log").read_text().endswith("\t45\n")
    assert not list(Path("out").rglob("stdio.h"))
    monkeypatch.setenv("CFLAGS", "--no-such-flag")
    with pytest.raises(InputError, match="no-such-flag"):
        printed(result.scenario)
    monkeypatch.delenv("CFLAGS")
    assert printed(result.scenario) == ["45"]


def test_a_compiler_that_tells_files_only_by_their_suffix(monkeypatch):
    Path("picky").write_text(
        '#!/bin/sh\nshift\nfor word; do case "$word" in */built) exit 9;; esac; done\n'
        'exec gcc "$@"\n'
    )
    Path("picky").chmod(0o755)
    monkeypatch.setenv("CC", f"{Path('picky').absolute()} cc")
    assert printed(of_a_node(**BUILD)) == ["42"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sources": []}, "undefined reference to .counted.*list that under firmware.sources"),
        ({"include": []}, r"count\.h: No such file.*list that under firmware.include"),
        ({"defines": {}}, r"\.\./lib/count\.c:2.*Step"),
        ({"sources": ["p/lib/gone.c"]}, r"firmware.sources: there is no file .*gone\.c"),
        ({"sources": ["p/include/count.h"]}, r"count\.h is no C file"),
        ({"defines": {"two words": 1}}, "firmware.defines"),
    ],
)
def test_a_build_that_lacks_something_says_which_key_gives_it(change, words):
    with pytest.raises(InputError, match=words):
        printed(of_a_node(**BUILD | change))
