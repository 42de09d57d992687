import contextlib
import signal
import time
from pathlib import Path

import pytest
import tomli_w

from spatial_csma import load_result
from spatial_csma.running import summarise
from tests.support.brokers import tool
from tests.support.c_macs import c_file
from tests.support.commands import COMMAND, ENDLESS, error_line, wait_for_slots, wait_until
from tests.support.serial_line import SerialLine, in_qemu
from tests.support.simulation import TRIANGLE, fault, layout_file, scenario_of


def scenario_file(line, **tables):
    agent = {"links": ["1"], "command": [str(COMMAND), "bridge", line.path]}
    scenario = {"layout": {"file": layout_file(TRIANGLE)}, "agent": [agent]} | tables
    Path("board.toml").write_text(tomli_w.dumps(scenario))
    return "board.toml"


def python_digest(slots, **keys):
    return summarise(scenario_of(TRIANGLE, slots=slots, **keys))["digest"]


def wait_for_traffic(line, size=5000):
    goal = line.carried + size
    wait_until(lambda: line.carried > goal, "traffic on the line")


def stopped(cli, launcher):
    launcher.send_signal(signal.SIGINT)
    assert "stopped by Ctrl-C" in error_line(cli.finish(launcher), 1)
    return load_result("out").summary


def test_a_board_gives_pythons_digest_run_after_run_also_with_a_crash_fault(cli, line):
    for faults in ([], [fault("crash", ["1"], at=30, until=50)]):
        summary = cli.json("run", scenario_file(line, fault=faults), "--slots=100")
        assert summary["digest"] == python_digest(100, fault=faults)


def test_corrupted_bytes_change_nothing(cli, line):
    line.error_rate = 0.001
    summary = cli.json("run", scenario_file(line), "--slots=300", "--out=out")
    assert summary["digest"] == python_digest(300)
    assert line.damaged > 20
    assert "had to be sent to the board again" in Path("out/agents.log").read_text()


def test_unplugging_a_board_that_stays_on_changes_nothing(cli, line):
    launcher = cli.start("run", scenario_file(line, timing={"timeout_s": 60}), ENDLESS, "--out=out")
    wait_for_traffic(line)
    line.unplug()
    time.sleep(1.5)
    line.plug_in()
    wait_for_traffic(line)
    summary = stopped(cli, launcher)
    assert summary["digest"] == python_digest(summary["slots"])
    assert "is back" in Path("out/agents.log").read_text()


@pytest.mark.parametrize("unplugged", [False, True], ids=["reset", "unplugged and so reset"])
def test_after_a_reset_the_board_joins_again_and_the_run_replays(cli, line, unplugged):
    timing = {"on_agent_loss": "continue", "timeout_s": 60}
    launcher = cli.start("run", scenario_file(line, timing=timing), ENDLESS, "--out=out")
    wait_for_traffic(line)
    if unplugged:
        line.unplug()
    line.reset()
    if unplugged:
        time.sleep(1)
        line.plug_in()
    wait_for_traffic(line, 20_000)
    summary = stopped(cli, launcher)
    (loss,) = [warning for warning in summary["warnings"] if warning["kind"] == "agent-lost"]
    assert "its board was reset" in loss["message"]
    later = load_result("out").trace().to_pandas().query(f"link == '1' and slot > {loss['slot']}")
    assert later.delivered.sum() > 0
    assert cli.json("replay", "out")["digest"] == summary["digest"]
    if not unplugged:
        log = Path("out/agents.log").read_text()
        assert "board: bootloader 1.2 \\x1b[2J\n" in log
        assert "board: clock ok\n" in log


def test_by_default_a_reset_ends_the_run_and_names_the_key(cli, line):
    launcher = cli.start("run", scenario_file(line), ENDLESS, "--out=out")
    wait_for_slots("out")
    line.reset()
    said = error_line(cli.finish(launcher), 1)
    assert "link '1' died" in said
    assert (
        "board was reset, which a run survives only with timing.on_agent_loss = 'continue'" in said
    )


def test_a_hard_fault_and_another_mac_are_reported(cli, firmware):
    mine = Path(c_file("if (radio_slot(radio) == 7) *(volatile int *)0 = 1;")).absolute()
    with contextlib.closing(SerialLine(in_qemu(firmware(mine)))) as line:
        said = error_line(cli.run("run", scenario_file(line)), 1)
        assert (
            "link '1', start-up: this agent has only the policy mine.c, not 'spatial-csma'" in said
        )
        agent = {"links": ["1"], "command": [str(COMMAND), "bridge", line.path], "policy": "mine.c"}
        said = error_line(cli.run("run", scenario_file(line, agent=[agent])), 1)
        assert "link '1', slot 7: the board gave up: a hard fault at 0x" in said


def test_it_conforms_through_the_bridge(cli, line):
    finished = cli.run("conform", "--slots=50", "--", COMMAND, "bridge", line.path)
    assert finished.stdout.endswith("14 passed, 0 failed, 1 not checked\n"), finished.stdout


def test_no_port_and_no_board_are_one_line_each(cli):
    said = error_line(cli.run("bridge", "absent"), 2)
    assert "cannot open the serial port absent: No such file or directory" in said
    with contextlib.closing(SerialLine([tool("cat")])) as echo:
        said = error_line(cli.run("bridge", echo.path, "--wait=1"), 1)
    assert "no board answered" in said
    assert "check --baud" in said
