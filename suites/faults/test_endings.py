"""However a run ends, the cause is named and the results open. `cli` checks for leftovers."""

import os
import signal
import sys

import pytest

from spatial_csma import load_result, run
from tests.support.commands import ENDLESS, error_line, wait_for_slots, wait_until

pytestmark = pytest.mark.report


def start_endless(cli, *arguments, **options):
    launcher = cli.start("run", ENDLESS, "--set=layout.links=3", "--out=run", *arguments, **options)
    wait_for_slots("run")
    return launcher


def assert_results_are_a_true_prefix(status):
    result = load_result("run")
    slots = result.summary["slots"]
    assert (result.summary["status"], len(result.trace())) == (status, 3 * slots)
    shorter = run(
        {"slots": slots, "layout": {"links": 3}, "channel": {"interference": "close-in"}},
        runtime="inproc",
    )
    for key in ("digest", "mean_queue", "per_link"):
        assert result.summary[key] == shorter.summary[key]


@pytest.mark.parametrize(
    ("runtime", "number", "cause"),
    [
        ("processes", signal.SIGINT, "Ctrl-C"),
        ("processes", signal.SIGTERM, "SIGTERM"),
        ("inproc", signal.SIGINT, "Ctrl-C"),
    ],
)
def test_a_signal_stops_the_run(cli, runtime, number, cause):
    launcher = start_endless(cli, f"--runtime={runtime}")
    os.killpg(launcher.pid, number)  # as a terminal does
    assert f"stopped by {cause}; the results so far are in" in error_line(cli.finish(launcher), 1)
    assert_results_are_a_true_prefix("stopped")


def test_ctrl_c_in_the_api_saves_first_and_then_raises(cli):
    code = (
        "import spatial_csma as s; s.run(s.load_scenario('paper', "
        "{'slots': 10**8, 'layout.links': 3}), runtime='inproc', out='run')"
    )
    program = cli.start(
        "-c",
        f"import signal; signal.signal(2, signal.default_int_handler); {code}",
        program=sys.executable,
    )
    wait_for_slots("run")
    program.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in cli.finish(program).stderr
    assert_results_are_a_true_prefix("stopped")


def test_an_agent_that_dies_is_named(cli):
    launcher = start_endless(cli)
    cli.agent("1").kill()
    line = error_line(cli.finish(launcher), 1)
    assert "the agent of link '1' died in slot" in line
    assert "SIGKILL" in line
    assert_results_are_a_true_prefix("failed")


def test_an_agent_that_hangs_is_named(cli):
    launcher = start_endless(cli, "--set=timing.timeout_s=2")
    cli.agent("2").suspend()
    assert "no answer from link '2' in slot" in error_line(cli.finish(launcher), 1)
    assert_results_are_a_true_prefix("failed")


def test_a_broker_that_dies_is_named(cli):
    launcher = start_endless(cli)
    cli.processes("nats-server")[0].kill()
    assert "the broker died" in error_line(cli.finish(launcher), 1)
    assert_results_are_a_true_prefix("failed")


def test_the_children_of_a_killed_launcher_go_too(cli, tmp_path):
    (tmp_path / "tmp").mkdir()
    launcher = start_endless(cli, env={"TMPDIR": str(tmp_path / "tmp")})
    assert len(cli.processes()) >= 6
    cli.agent("0").suspend()
    launcher.kill()
    wait_until(lambda: not cli.processes(), "the children to end", seconds=5)
    assert list((tmp_path / "tmp").iterdir()) == []
    assert_results_are_a_true_prefix("running")
