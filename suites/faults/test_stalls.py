"""A policy that never returns is named by its line, costs a bounded amount, and can be stopped."""

import os
import re
import signal
import sys
import threading
import time
from pathlib import Path

import pytest

from spatial_csma import RunError, load_result, run
from spatial_csma.running import summarise
from tests.support.c_macs import c_file
from tests.support.commands import error_line, wait_until
from tests.support.simulation import TRIANGLE, policy_file, scenario_of

THREE = "--set=layout.links=3"
PATIENT = "--set=timing.timeout_s=600"
IMPATIENT = "--set=timing.timeout_s=2"
MARK = "open('stuck', 'w').close()"
STDIO = "#include <stdio.h>"
C_RUNTIMES = ["inproc", "processes", "kernel", "qemu"]


def stalling(stall="while True: pass"):
    """It stalls in slot 3, from line 7 on."""
    lines = stall.replace("\n", "\n        ")
    return policy_file(
        f"async def control_slot(self, radio):\n    if radio.slot == 3:\n        {MARK}\n"
        f"        {lines}"
    )


def stop_when_stuck(cli, launcher, number=signal.SIGINT):
    wait_until(Path("stuck").exists, "the policy to stall")
    time.sleep(0.2)  # from the mark to the next line
    os.killpg(launcher.pid, number)  # as a terminal does
    return cli.finish(launcher, 60)


@pytest.mark.parametrize(
    ("runtime", "number", "stall"),
    [
        ("inproc", signal.SIGINT, "while True: pass"),
        ("inproc", signal.SIGTERM, "while True: print('waiting')"),
        ("inproc", signal.SIGINT, "__import__('time').sleep(1e6)"),
        ("inproc", signal.SIGINT, "__import__('queue').Queue().get()"),
        ("processes", signal.SIGINT, "while True: pass"),
        ("processes", signal.SIGTERM, "__import__('time').sleep(1e6)"),
    ],
)
@pytest.mark.report
def test_a_signal_ends_a_stall_in_python(cli, runtime, number, stall):
    policy = f"--set=mac.policy={stalling(stall)}"
    launcher = cli.start("run", f"--runtime={runtime}", policy, THREE, PATIENT, "--out=out")
    line = error_line(stop_when_stuck(cli, launcher, number), 1)
    said = f"; link '0': the policy was busy at mine.py, line 7: {stall}"
    assert line.startswith("error: stopped by ")
    assert said in line
    summary = load_result("out").summary
    assert (summary["status"], summary["slots"]) == ("stopped", 3)
    assert summary["error"].endswith(said)
    assert Path("out/report.html").exists()


@pytest.mark.parametrize("command", [["run", "--runtime=inproc"], ["chaos"]])
def test_a_call_that_keeps_the_interpreter_is_killed(cli, command):
    stall = "max(__import__('itertools').repeat(0))"
    launcher = cli.start(*command, f"--set=mac.policy={stalling(stall)}", THREE)
    line = error_line(stop_when_stuck(cli, launcher), -signal.SIGKILL)
    assert f"busy at mine.py, line 7: {stall}" in line


def test_a_policy_that_catches_everything_is_left_behind(cli):
    stall = "while True:\n    try:\n        while True: pass\n    except BaseException: pass"
    policy = f"--set=mac.policy={stalling(stall)}"
    launcher = cli.start("run", "--runtime=inproc", policy, THREE, "--out=out")
    assert "busy at mine.py, line 9" in error_line(stop_when_stuck(cli, launcher), 1)
    assert load_result("out").summary["slots"] == 3


@pytest.mark.parametrize("runtime", ["inproc", "processes"])
@pytest.mark.parametrize("opening", ["def __init__(self, settings):", "if True:"])
def test_a_stall_in_a_constructor_or_at_import(cli, runtime, opening):
    mine = policy_file(
        f"{opening}\n    {MARK}\n    while True: pass\nasync def control_slot(self, radio): pass"
    )
    launcher = cli.start("run", f"--runtime={runtime}", f"--set=mac.policy={mine}", THREE)
    assert "busy at mine.py, line 6" in error_line(stop_when_stuck(cli, launcher), 1)
    assert not list(Path().glob("results/*/summary.json"))


def test_inproc_warns_of_a_slow_policy_and_lets_it_finish(cli):
    policy = "--set=mac.policy=" + stalling("__import__('time').sleep(3)")
    arguments = ["--set=layout.links=1", "--set=timing.timeout_s=1", "--slots=5"]
    finished = cli.run("run", "--runtime=inproc", policy, *arguments)
    assert finished.returncode == 0
    assert len(re.findall("warning: stall: .* busy at mine.py, line 7", finished.stderr)) == 1


@pytest.mark.parametrize("command", ["sweep", "chaos"])
def test_ctrl_c_names_the_line_in_a_command_of_many_runs(cli, command):
    launcher = cli.start(command, f"--set=mac.policy={stalling()}", THREE, "--out=out")
    line = error_line(stop_when_stuck(cli, launcher), 1)
    assert re.search(r"stopped by Ctrl-C; link '\d': .* busy at mine.py, line 7", line)


def test_ctrl_c_names_the_line_of_c_in_a_sweep(cli):
    body = 'if (radio_slot(radio) == 3) { fopen("stuck", "w"); for (;;) continue; }'
    launcher = cli.start("sweep", f"--set=mac.policy={c_file(body, before=STDIO)}", THREE, PATIENT)
    assert "slot 3: the policy was busy at mine.c:4" in error_line(
        stop_when_stuck(cli, launcher), 1
    )


def test_after_ctrl_c_in_the_api_the_policy_runs_no_longer():
    def interrupt():
        wait_until(Path("stuck").exists, "the policy to stall")
        os.kill(os.getpid(), signal.SIGINT)

    before, streams = set(threading.enumerate()), (sys.stdout, sys.stderr)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run(scenario_of(TRIANGLE, mac__policy=stalling()), runtime="inproc", out="out")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert "mine.py, line 7" in load_result("out").summary["error"]
    wait_until(lambda: set(threading.enumerate()) <= before, "the threads to end", 5)
    assert (sys.stdout, sys.stderr) == streams


@pytest.mark.parametrize(
    "stall", ["while True: print('waiting')", "while True: __import__('os').write(1, b'x' * 999)"]
)
def test_an_agent_in_python_that_times_out_is_named_and_its_log_capped(cli, stall):
    finished = cli.run("run", f"--set=mac.policy={stalling(stall)}", THREE, IMPATIENT, "--out=out")
    assert re.search("no answer .* slot 3 .* busy at mine.py, line 7", error_line(finished, 1))
    assert Path("out/agents.log").stat().st_size < 10**7


def test_prints_cannot_bury_the_line_while_an_agent_exits():
    # As on a loaded machine, the policy runs on between the agent's last words and its exit.
    slow_exit = "os._exit = lambda code, leave=os._exit: (time.sleep(0.5), leave(code))"
    mine = stalling(f"import os, time\n{slow_exit}\nwhile True: os.write(1, b'waiting\\n')")
    with pytest.raises(RunError, match=r"no answer .* slot 3 .* busy at mine.py, line 9"):
        run(scenario_of(TRIANGLE, mac__policy=mine, timing__timeout_s=2))


def test_a_lost_agents_warning_names_the_line():
    mine = stalling("while radio.link == 1: pass")
    timing = {"timing__timeout_s": 2, "timing__on_agent_loss": "continue"}
    summary = run(scenario_of(TRIANGLE, slots=20, mac__policy=mine, **timing)).summary
    (lost,) = [each["message"] for each in summary["warnings"] if each["kind"] == "agent-lost"]
    assert "busy at mine.py, line 7" in lost


@pytest.mark.parametrize("runtime", C_RUNTIMES)
@pytest.mark.parametrize("work", ["continue", 'puts("waiting")'])
def test_an_endless_loop_in_c_times_out_with_its_line(cli, runtime, work):
    mine = c_file(f"while (radio_slot(radio) == 3) {work};", before=STDIO)
    finished = cli.run(
        "run",
        f"--runtime={runtime}",
        f"--set=mac.policy={mine}",
        THREE,
        IMPATIENT,
        "--out=out",
        env={"SPATIAL_CSMA_MAX_OUTPUT_MB": "0.01"},
    )
    assert re.search("slot 3.* busy at mine.c:4, in control_slot", error_line(finished, 1))
    assert load_result("out").summary["slots"] == 3
    printed = finished.stderr + "".join(log.read_text() for log in Path("out").glob("*.log"))
    assert len(printed) < 100_000
    assert ("output is cut here" in printed) == ("puts" in work)


def test_many_boards_that_all_print_for_ever():
    mine = c_file('while (radio_slot(radio) == 3) puts("waiting");', before=STDIO)
    with pytest.raises(RunError, match=r"link '0', slot 3: .* busy at mine.c:4"):
        summarise(scenario_of(layout__links=20, mac__policy=mine, timing__timeout_s=3), "qemu")


@pytest.mark.parametrize("runtime", ["inproc", "kernel", "qemu"])
def test_a_loop_in_an_included_file_of_a_later_link(runtime):
    Path("part.h").write_text(
        "static volatile int turns;\nstatic void spin(void)\n{\n    for (;;) turns++;\n}\n"
    )
    mine = c_file("if (radio_link(radio) == 2) spin();", before='#include "part.h"')
    with pytest.raises(RunError, match=r"link '2', slot 0: .* busy at part.h:4, in spin"):
        summarise(scenario_of(TRIANGLE, mac__policy=mine, timing__timeout_s=1), runtime)


@pytest.mark.parametrize("runtime", C_RUNTIMES)
def test_an_overrun_of_the_state_is_named(runtime):
    body = "for (int i = 0; i <= (int)radio_slot(radio); i++) ((volatile char *)self)[i] = 1;"
    with pytest.raises(RunError, match=r"slot 4: .* ran past the end of mac_state at mine.c:4"):
        summarise(scenario_of(TRIANGLE, mac__policy=c_file(body)), runtime)


@pytest.mark.parametrize("then", ["exec sleep 60", "yes | head -c 3000000; yes 'wrong flags'"])
def test_an_agent_that_never_joins_is_quoted_and_its_output_kept(cli, then):
    Path("mute.toml").write_text(
        "slots = 5\n[layout]\nlinks = 2\n[timing]\njoin_timeout_s = 4\n"
        f'[[agent]]\nlinks = ["1"]\ncommand = ["sh", "-c", "echo wrong flags >&2; {then}"]\n'
    )
    line = error_line(cli.run("run", "mute.toml", "--out=out"), 1)
    assert re.search("too few agents.*; link '1': it last printed 'wrong flags'.*agents.log", line)
    assert "[1] wrong flags\n" in Path("out/agents.log").read_text()
    assert Path("out/agents.log").stat().st_size < 10**7
    assert cli.run("run", "--runtime=inproc", "--slots=5", "--out=out").returncode == 0


def test_a_bad_cap_is_refused(cli):
    finished = cli.run("run", env={"SPATIAL_CSMA_MAX_OUTPUT_MB": "lots"})
    assert "SPATIAL_CSMA_MAX_OUTPUT_MB = 'lots'" in error_line(finished, 2)
