"""A user's MAC in C, in the kernel. Its errors, prints and crashes are in test_c_macs."""

import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given, settings

from spatial_csma import InputError, RunError, load_result, run
from spatial_csma.experiments.points import pack, run_point
from spatial_csma.running import summarise
from tests.support.c_macs import EVERYTHING, IN_C, REAL_AIR, STARTER, c_file
from tests.support.commands import ENDLESS, wait_for_slots, wait_until
from tests.support.kernel import air_keys, assert_as_inproc, on_air
from tests.support.simulation import TRIANGLE, scenario_of
from tests.support.sites import LEVELS, measured
from tests.support.strategies import scenario_keys

STANDARD = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#line 4"


@settings(max_examples=60)
@given(scenario_keys([f"{EVERYTHING}.c", STARTER, *IN_C.values()]), air_keys())
def test_each_gives_the_summary_that_it_gives_elsewhere(keys, air):
    assert_as_inproc(on_air(keys, air))


@settings(max_examples=40)
@given(scenario_keys([f"{EVERYTHING}.c"]), air_keys())
def test_so_does_all_of_the_header(keys, air):
    assert_as_inproc(on_air(keys, air))


@pytest.mark.parametrize("runtime", ["kernel", "inproc", "processes"])
def test_a_frame_that_does_not_fit_ends_the_run_alike(runtime):
    send = 'radio_send(radio, .kind = "BIG", .data = self, .data_size = sizeof *self);'
    mac = c_file(f"if (radio_link(radio) == 1 && radio_slot(radio) == 3) {send}")
    scenario = scenario_of(TRIANGLE, mac__policy=mac, radio__preset="802.15.4", slots=9)
    with pytest.raises(RunError, match=r"link '1', slot 3: a 'BIG' frame .*FRAME_BYTES 4` in C"):
        run(scenario, runtime=runtime)


@pytest.mark.parametrize("control", ["ideal", "faded"])
def test_and_on_links_that_share_nodes(control):
    rows = "".join(f"{a},{b}\n{b},{a}\n" for a, b in LEVELS)
    keys = {"slots": 200, "mac__policy": f"{EVERYTHING}.c", "channel__control": control}
    assert assert_as_inproc(measured(f"tx,rx\n{rows}", **keys))["delivered"] > 0


@pytest.mark.parametrize("keys", [REAL_AIR, REAL_AIR | {"channel__snr_db": 5}])
def test_and_told_nothing_even_where_noise_alone_is_busy(keys):
    mac = {"mac__policy": f"{EVERYTHING}.c", "mac__params": {"told": False}}
    assert assert_as_inproc(scenario_of(slots=150, **mac, **keys))["sent"] > 0


def test_a_point_of_a_sweep_takes_the_kernel_unless_links_would_share_state():
    own = c_file("static int calls; radio_decide(radio, ++calls % 3 == 0);", name="own.c")
    shared = c_file("radio_decide(radio, rand() % 3 == 0);", before=STANDARD)
    for mac, runtime in ((STARTER, "kernel"), (own, "kernel"), (shared, "inproc")):
        scenario = scenario_of(TRIANGLE, slots=50, mac__policy=mac)
        outcome = run_point(pack(scenario))
        assert (outcome["runtime"], outcome["digest"]) == (runtime, summarise(scenario)["digest"])
    with pytest.raises(InputError, match=r"a rand\(\) of its own, which mine.c calls"):
        summarise(scenario, "kernel")
    with pytest.raises(InputError, match=r"at most 1000 links .* outside mac_state \(calls\)"):
        summarise(scenario_of(layout__links=1001, mac__policy=own), "kernel")


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (
            "assert(radio_slot(radio) < 2);",
            r"slot 2: .*SIGABRT \(mine.c:4.*radio_slot\(radio\) < 2",
        ),
        ("if (radio_slot(radio)) exit(3);", "slot 1: mine.c exited with code 3"),
        ('for (int i = 0; i < 99999; i++) radio_send(radio, .kind = "A");', "so many frames"),
        (
            'for (char k[16], i = 0; i < 2; i++) { sprintf(k, "%d", self->count++); '
            "radio_send(radio, .kind = k); }",
            "slot 512: the kernel takes at most 1024 names",
        ),
        (
            'radio_ask(radio, radio_neighbours(radio), "Q", 0, 0, control_slot);',
            "slot 0: more than 10000 asks",
        ),
    ],
)
def test_what_ends_a_run_is_named(body, said):
    with pytest.raises(RunError, match=f"^link '0', .*{said}"):
        summarise(scenario_of(TRIANGLE, mac__policy=c_file(body, before=STANDARD)), "kernel")


def test_an_overrun_of_the_state_is_a_crash_at_the_first_link_that_makes_it():
    beyond = "((volatile char *)self)[sizeof *self - 2 + radio_link(radio)] = 1;"
    with pytest.raises(RunError, match=r"^link '2', slot 0: mine.c crashed with SIGSEGV"):
        summarise(scenario_of(TRIANGLE, mac__policy=c_file(beyond)), "kernel")


def test_a_sweep_reports_a_file_that_does_not_compile_once(cli):
    finished = cli.run("sweep", f"--set=mac.policy={c_file('no_such_thing;')}", "--out=o")
    assert (finished.returncode, finished.stderr.count("undeclared (first use")) == (2, 2)
    assert not Path("o").exists()


def test_runs_in_several_threads_keep_apart():
    scenarios = [scenario_of(slots=20_000, seed=seed, mac__policy=STARTER) for seed in range(6)]
    one_by_one = [summarise(scenario, "kernel")["digest"] for scenario in scenarios]
    with ThreadPoolExecutor(3) as pool:
        at_once = list(pool.map(lambda each: summarise(each, "kernel")["digest"], scenarios))
    assert at_once == one_by_one and len(set(at_once)) == 6


def test_ctrl_c_keeps_whole_slots_and_leaves_no_process(cli):
    launcher = cli.start(
        "run", "--runtime=kernel", ENDLESS, f"--set=mac.policy={STARTER}", "--out=o"
    )
    wait_for_slots("o")
    launcher.send_signal(signal.SIGINT)
    cli.finish(launcher)
    wait_until(lambda: not cli.processes(), "the kernel to end")
    stopped = load_result("o").summary
    again = summarise(scenario_of(slots=stopped["slots"], mac__policy=STARTER), "kernel")
    assert (stopped["error"], stopped["digest"]) == ("stopped by Ctrl-C", again["digest"])
