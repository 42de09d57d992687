"""A user's MAC in C, on this computer."""

import json
import re
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.slotted.messages import Slot
from node_agent.agent.responder import Responder
from node_agent.catalogue import Catalogue
from spatial_csma import InputError, RunError, load_result, load_scenario, run
from spatial_csma.experiments.chaos import random_schedule, with_schedule
from spatial_csma.running import summarise
from spatial_csma.slotted.conformance.checklist import checklist_for
from tests.support.c_macs import EVERYTHING, IN_C, REAL_AIR, STARTER, c_file
from tests.support.commands import ENDLESS, ROOT, error_line, wait_until
from tests.support.helped import write
from tests.support.simulation import TRIANGLE, fault, scenario_of
from tests.support.strategies import scenario_keys

TWINS = {**IN_C, f"{EVERYTHING}.py:Everything": f"{EVERYTHING}.c"}
SANITIZED = {"firmware.sanitize": True}
WALKING = {"layout__mobility": "random-waypoint", "layout__speed": [5, 15], "timing__slot_ms": 10}
here = pytest.mark.parametrize("runtime", ["inproc", "kernel"])


def assert_twins(python):
    in_c = load_scenario(python, {"mac.policy": TWINS[python.settings.mac.policy]} | SANITIZED)
    got, expected = summarise(in_c), summarise(python)
    for key in ("digest", "per_link", "violations", "control", "exchanges"):
        assert got[key] == expected[key]
    return got


@settings(max_examples=30)
@given(
    keys=scenario_keys(["spatial-csma"], ["rayleigh", "nakagami", "none"]),
    policy=st.sampled_from(list(TWINS)),
    control=st.sampled_from(["ideal", "faded"]),
)
def test_each_gives_pythons_trace_in_any_scenario_with_any_faults(keys, policy, control):
    python = load_scenario(
        {"slots": 100}, keys | {"mac.policy": policy, "channel.control": control}
    )
    assert_twins(with_schedule(python, random_schedule(python, 0)))


@pytest.mark.parametrize(
    "keys",
    [
        {"mac__policy": "sensing", "slots": 600, **REAL_AIR},
        {"mac__policy": "sensing", "mac__params": {"mini_slots": 5}, "radio__preset": "802.15.4"},
        {"mac__policy": "aloha", **WALKING},
        {"mac__activation_cost": "auto", **WALKING},
        {"mac__policy": f"{EVERYTHING}.py:Everything", **WALKING},
        {
            "mac__policy": f"{EVERYTHING}.py:Everything",
            "mac__params": {"told": False, "listed": [1, -2.5, True]},
            **REAL_AIR,
        },
    ],
)
def test_and_on_the_real_air_and_in_motion(keys):
    python = scenario_of(**{"slots": 300, "layout__links": 10, "layout__density": 0.1} | keys)
    assert assert_twins(python)["delivered"] > 50


def test_sensing_forgets_links_that_it_has_long_not_heard_and_still_agrees():
    away = [fault("crash", ["1"], at=50, until=5400), fault("crash", ["2"], at=0, until=5200)]
    assert_twins(scenario_of(TRIANGLE, slots=5600, mac__policy="sensing", fault=away, **REAL_AIR))


def test_the_header_has_all_of_radio_in_every_scene_of_conform():
    checks = checklist_for(scenario_of(slots=50, mac__policy=f"{EVERYTHING}.py:Everything")).checks
    catalogue, notes = Catalogue([f"{EVERYTHING}.c"]), 0
    for name, (_, exchanges) in checks.items():
        responder = Responder(catalogue)
        for exchange in exchanges if name != "feature: no-knowledge" else ():
            request = exchange.request
            if hasattr(request, "mac"):
                request.mac.update({"policy": "everything.c", "c-sanitizers": True})
            assert responder.handle(request) == exchange.response, (name, exchange)
            notes += isinstance(request, Slot) and bool(exchange.response.notes)
        responder.close()
    assert notes > 0
    declared = set(re.findall(r"\b(radio_\w+)\(", (ROOT / "firmware/kit/mac.h").read_text()))
    used = set(
        re.findall(r"\w+", Path(f"{EVERYTHING}.c").read_text() + Path(IN_C["sensing"]).read_text())
    )
    assert declared - used == {"radio_send_frame", "radio_setting_is"}


def test_the_two_starters_give_one_digest_and_the_c_one_is_stored_and_replays(cli):
    for name in ("my_mac.py", 'My Mac\'s "é".c'):
        assert cli.run("new", name).returncode == 0
    common = ["run", "--slots=200", "--set=layout.links=5", "--set=mac.params.backoffs=5"]
    python = cli.json(*common, "--runtime=inproc", "--set=mac.policy=my_mac.py:MyPolicy")
    in_c = cli.json(*common, f"--set=mac.policy={name}", "--out=out")
    assert (in_c["runtime"], in_c["digest"]) == ("processes", python["digest"])
    Path(name).unlink()
    assert cli.json("replay", "out")["digest"] == python["digest"]


def test_sweeps_and_chaos_run_it_and_an_edit_counts(cli):
    shutil.copy(STARTER, "my_mac.c")
    sweep = ["sweep", "--set=mac.policy=my_mac.c", "--slots=100", "--seeds=1", "--out=sweep"]
    sweep += ["--vary=traffic.rate=0.1,0.3", "--set=layout.links=4"]
    tables = []
    for _ in range(2):
        finished = cli.run(*sweep)
        assert finished.returncode == 0, finished.stderr
        tables.append(Path("sweep/means.csv").read_text())
        Path("my_mac.c").write_text(Path(STARTER).read_text().replace("== MAC_SENT", "!= MAC_SENT"))
    assert tables[0] != tables[1]
    body = "if (self->count++ == 0 && radio_slot(radio) > 0) *(volatile int *)0 = 1;"
    arguments = ["--set=layout.links=3", "--slots=60", "--kind=crash", "--out=chaos"]
    finished = cli.run("chaos", f"--set=mac.policy={c_file(body)}", *arguments)
    assert finished.returncode == 1
    assert "mine.c crashed with SIGSEGV" in finished.stdout + finished.stderr


@pytest.mark.parametrize("runtime", ["inproc", "processes", "kernel"])
@pytest.mark.report
def test_a_crash_names_link_and_slot_and_loses_no_slot(cli, runtime):
    body = "if (radio_link(radio) == 2 && radio_slot(radio) == 37) *(volatile int *)0 = 1;"
    arguments = [f"--set=mac.policy={c_file(body)}", "--set=layout.links=3", "--out=out"]
    line = error_line(cli.run("run", f"--runtime={runtime}", *arguments), 1)
    assert "link '2', slot 37: mine.c crashed with SIGSEGV at mine.c:4, in control_slot; --" in line
    assert "--set firmware.sanitize=true" in line
    assert load_result("out").trace().num_rows == 3 * 37
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (
            "int few[2] = {0}; self->count = few[radio_slot(radio)];",
            r"mine.c:4:\d+: .* index 2 out",
        ),
        ("char *p = malloc(4); free(p); self->count = p[0];", r"use-after-free .*mine.c:4"),
        (
            "assert(radio_slot(radio) < 2);",
            r"slot 2: .*SIGABRT .*mine.c:4.*radio_slot\(radio\) < 2",
        ),
        ("if (radio_slot(radio)) exit(3);", "slot 1: mine.c exited with code 3"),
    ],
)
def test_the_sanitizers_name_the_line(body, said):
    mine = c_file(body, before="#include <assert.h>\n#include <stdlib.h>\n#line 4")
    with pytest.raises(RunError, match=said):
        summarise(load_scenario(scenario_of(TRIANGLE, mac__policy=mine), SANITIZED))


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (
            'radio_send(radio, .kind = "A", .at = 4);',
            "radio_send: there is no mini-slot 4, because",
        ),
        ("radio_send(radio, .at = 1);", "radio_send: a frame's kind is text of 1 to 16"),
        ('radio_send(radio, .kind = "\\xff");', "radio_send: a frame's kind"),
        (
            'radio_send(radio, .kind = "A", .data = "", .data_size = 256);',
            "at most 255 bytes, not 256",
        ),
        ("radio_listen(radio, 5, control_slot);", "radio_listen: there is no mini-slot 4"),
        (
            "radio_listen(radio, 2 - radio_mini_slot(radio) / 2, control_slot);",
            "0 is past; it is now 2",
        ),
        ("radio_listen(radio, 2, 0);", "needs a step to go on with"),
        (
            'radio_listen(radio, 2, control_slot); radio_send(radio, .kind = "A");',
            "already waiting",
        ),
        ("radio_wait_for(radio, MAC_ON_BUSY, 2, 2, control_slot);", "until = 2 is not after start"),
        ('radio_ask(radio, (mac_links){1, (uint32_t[]){9}}, "A", 0, 0, control_slot);', "number 9"),
        ("radio_sleep_until(radio, 0, false);", "0 is no slot after this one, 0"),
        ("radio_reply(radio, 0, 0);", "radio_reply works only in answer"),
        ("radio_use_mini_slots(radio, 1);", "works only in setup"),
        ("radio_links_within_two_hops(radio);", "only in setup and neighbours_changed"),
        ("radio_distance(radio, 9);", "radio_distance: link number 9 is not a neighbour"),
        ('radio_setting(radio, "weight", 0);', "the setting weight must be a number"),
        ('radio_fail(radio, "100%s \\xff mine");', "slot 0: 100%s ? mine"),
    ],
)
@here
def test_a_misused_call_says_why(body, said, runtime):
    with pytest.raises(
        RunError, match=f"^link '0', slot 0.*{re.escape(said.removeprefix('slot 0'))}"
    ):
        summarise(scenario_of(TRIANGLE, mac__policy=c_file(body)), runtime)


@here
def test_acting_in_setup_and_withheld_knowledge_are_refused(runtime):
    early = c_file("radio_decide(radio, true);", define=".setup = control_slot")
    with pytest.raises(RunError, match="start-up: radio_decide works only in control_slot"):
        summarise(scenario_of(TRIANGLE, mac__policy=early), runtime)
    with pytest.raises(
        RunError, match=r"needs radio_links_within_two_hops, which channel\.knowledge"
    ):
        summarise(
            scenario_of(TRIANGLE, mac__policy=IN_C["spatial-csma"], channel__knowledge="none"),
            runtime,
        )


def test_the_compilers_errors_and_warnings_are_shown(cli):
    finished = cli.run("run", f"--set=mac.policy={c_file('radio_decid(radio, 1);')}")
    assert re.search(
        r"mine.c does not compile: mine.c:4:\d+: .*radio_decid", error_line(finished, 2)
    )
    assert "radio_decide" in finished.stderr  # the compiler's own suggestion
    assert not Path("results").exists()
    arguments = ["run", "--runtime=inproc", "--slots=5", f"--set=mac.policy={c_file('int idle;')}"]
    first, cached = cli.run(*arguments), cli.run(*arguments)
    assert first.returncode == cached.returncode == 0
    assert first.stderr.count("unused variable") == cached.stderr.count("unused variable") == 1
    clash = c_file("", before="void write(void) {}")
    assert "make functions static" in cli.run(*arguments[:3], f"--set=mac.policy={clash}").stderr


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("", "defines no MAC; end it with MAC_DEFINE"),
        ('#include "absent.h"', "absent.h: No such file"),
    ],
)
def test_a_file_that_is_not_a_whole_mac(code, said):
    Path("mine.c").write_text(code)
    with pytest.raises(InputError, match=said):
        run(scenario_of(TRIANGLE, mac__policy="mine.c"), runtime="inproc")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows(encoding):
    text = f"/* Größe */\n{Path(STARTER).read_text()}"
    Path("mine.c").write_text(text, encoding=encoding, newline="\r\n")
    mine, starter = (scenario_of(TRIANGLE, slots=30, mac__policy=p) for p in ("mine.c", STARTER))
    assert summarise(mine)["digest"] == summarise(starter)["digest"]


def test_an_included_file_is_stored_and_an_edit_of_it_counts():
    mine = c_file('radio_note(radio, "value", VALUE);', before='#include "parts/value.h"')
    for value in (1, 2):
        write({"parts/value.h": f"#define VALUE {value}"})
        scenario = scenario_of(TRIANGLE, slots=5, mac__policy=mine, record_notes=True)
        result = run(scenario, runtime="inproc")
        assert result.summary["notes"] == {"value": value}
    shutil.rmtree("parts")
    assert run(load_result(result.path).scenario).notes().equals(result.notes())


@here
def test_prints_do_not_spoil_the_json_and_each_link_has_its_own_statics(cli, runtime):
    body = 'static int calls; printf("%d\\xc0:%d\\n", (int)radio_link(radio), ++calls);'
    mine = c_file(body, before="#include <stdio.h>")
    arguments = ["--slots=3", "--set=layout.links=2", f"--set=mac.policy={mine}", "--json"]
    finished = cli.run(
        "run", f"--runtime={runtime}", *arguments, env={"XDG_CACHE_HOME": "/proc/none"}
    )
    assert json.loads(finished.stdout)["slots"] == 3
    assert re.findall(r"^1.?:(\d)", finished.stderr, re.M) == ["1", "2", "3"]


@here
def test_an_endless_loop_times_out(runtime):
    mine = c_file("while (radio_slot(radio) == 3) continue;")
    with pytest.raises(RunError, match=r"slot 3: mine.c did not answer within 2 s .* endless loop"):
        summarise(scenario_of(TRIANGLE, mac__policy=mine, timing__timeout_s=1), runtime)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@here
def test_an_endless_loop_ends_with_the_run(cli, number, runtime):
    body = 'if (radio_slot(radio) == 3) for (puts("stuck");;) continue;'
    mine = c_file(body, before="#include <stdio.h>")
    arguments = [f"--set=mac.policy={mine}", "--set=timing.timeout_s=600", "--out=out"]
    launcher = cli.start("run", f"--runtime={runtime}", ENDLESS, *arguments)
    assert "stuck\n" in launcher.stderr
    launcher.send_signal(number)
    cli.finish(launcher)
    wait_until(lambda: not cli.processes(), "the links to end")
    if number == signal.SIGINT:
        summary = load_result("out").summary
        assert re.match(r"stopped by Ctrl-C; .* busy at mine.c:4", summary["error"])
        assert summary["slots"] == 3
