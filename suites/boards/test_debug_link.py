"""--debug-link, with real debuggers that stay at a breakpoint for longer than every time-out."""

import contextlib
import json
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import tomli_w

from spatial_csma import load_scenario
from spatial_csma.running import summarise
from tests.support.brokers import tool
from tests.support.c_macs import STARTER
from tests.support.commands import COMMAND, error_line, wait_until
from tests.support.serial_line import SerialLine, in_qemu
from tests.support.simulation import TRIANGLE, fault, layout_file

PAUSE_S = 7  # patience is 6 s


def scenario_file(policy, **tables):
    for suffix in (".c", ".py"):
        shutil.copy(Path(STARTER).with_suffix(suffix), ".")
    faults = [fault("crash", ["1"], at=10, until=15), fault("freeze", ["1"], at=20, until=25)]
    scenario = {"slots": 60, "layout": {"file": layout_file(TRIANGLE)}, "fault": faults}
    scenario |= {"mac": {"policy": policy}, "traffic": {"rate": 1.0}, "timing": {"timeout_s": 3}}
    Path("debug.toml").write_text(tomli_w.dumps(scenario | tables))
    return "debug.toml"


def start(cli, scenario, runtime):
    launcher = cli.start("run", scenario, f"--runtime={runtime}", "--debug-link=1", "--json")
    assert any("Link '1' " in line for line in launcher.stderr)
    return launcher, shlex.split(launcher.stderr.readline())


def assert_undisturbed(cli, launcher):
    finished = cli.finish(launcher)
    assert finished.returncode == 0, finished.stderr
    own_agents = load_scenario("debug.toml", {"agent": []})
    assert json.loads(finished.stdout)["digest"] == summarise(own_agents)["digest"]


@pytest.mark.parametrize("runtime", ["inproc", "processes", "qemu"])
def test_gdb_stops_in_the_users_file_also_after_a_crash_fault(cli, runtime):
    launcher, (gdb, *attach) = start(cli, scenario_file("my_mac.c"), runtime)
    script = [
        "print radio->slot",
        "break after_backoff if radio->slot == 30",
        "continue",
        f"shell sleep {PAUSE_S}",
        "print radio->link",
        "print self->backoffs",
        "delete",
        "detach",
    ]
    command = [tool(gdb), "-batch", "-nx", *attach, *(part for s in script for part in ("-ex", s))]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120)
    for expected in ("$1 = 0", "after_backoff (self=", "my_mac.c:17", "$2 = 1", "$3 = 8"):
        assert expected in shown.stdout, shown.stdout + shown.stderr
    assert_undisturbed(cli, launcher)


@pytest.mark.parametrize("runtime", ["inproc", "processes"])
def test_pdb_stops_in_a_python_policy(cli, runtime):
    launcher, (python, *attach) = start(cli, scenario_file("my_mac.py:MyPolicy"), runtime)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, *attach], **pipes) as pdb:
        pdb.stdin.write("p 'first', radio.slot\nbreak 18, radio.slot == 30\ncontinue\n")
        pdb.stdin.flush()
        time.sleep(PAUSE_S + 2)
        shown, _ = pdb.communicate("p 'then', radio.slot, radio.link, len(heard) > 0\nquit\n", 60)
    assert "('first', 0)" in shown
    assert "('then', 30, 1, True)" in shown, shown
    assert_undisturbed(cli, launcher)


@pytest.mark.parametrize(
    ("policy", "runtime", "number"),
    [
        ("my_mac.c", "inproc", signal.SIGINT),
        ("my_mac.c", "inproc", signal.SIGKILL),
        ("my_mac.c", "qemu", signal.SIGINT),
        ("aloha", "inproc", signal.SIGKILL),
        ("aloha", "processes", signal.SIGINT),
    ],
)
def test_a_run_that_no_debugger_comes_to_can_be_ended(cli, policy, runtime, number):
    launcher, _ = start(cli, scenario_file(policy), runtime)
    launcher.send_signal(number)
    finished = cli.finish(launcher)
    if number == signal.SIGINT:
        assert "stopped by Ctrl-C" in error_line(finished, 1)


def test_a_board_may_stand_still_for_any_time(cli, firmware):
    with contextlib.closing(SerialLine(in_qemu(firmware()))) as line:
        agent = {"links": ["1"], "command": [str(COMMAND), "bridge", line.path]}
        launcher, _ = start(
            cli, scenario_file("spatial-csma", agent=[agent], slots=600), "processes"
        )
        wait_until(lambda: line.carried > 3000, "the first slots")
        line.error_rate = 1.0
        time.sleep(PAUSE_S)
        assert launcher.poll() is None
        line.error_rate = 0.0
        assert_undisturbed(cli, launcher)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--debug-link=77"], "--debug-link: the layout has no link '77'"),
        (["--debug-link=1", "--runtime=kernel"], "cannot reach into the runtime 'kernel'"),
        (["--debug-link=1", "--set=timing.mode=realtime"], "needs timing.mode = 'lockstep'"),
    ],
)
def test_what_cannot_be_debugged(cli, arguments, said):
    assert said in error_line(cli.run("run", *arguments), 2)
