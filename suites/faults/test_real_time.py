import time

from spatial_csma import load_result
from tests.support.commands import wait_for_slots

REAL_TIME = "--set=timing.mode=realtime"


def test_a_late_agent_misses_its_turns_stalls_nobody_and_the_run_replays(cli):
    arguments = [REAL_TIME, "--set=layout.links=3", "--slots=80", "--json", "--out=run"]
    launcher = cli.start("run", *arguments)
    wait_for_slots("run")
    cli.agent("1").suspend()
    time.sleep(2)
    cli.agent("1").resume()
    summary = cli.json_of(launcher)

    first, paused, third = (link["late"] for link in summary["per_link"])
    assert max(first, third) < paused / 2
    assert summary["realtime"]["lateness_ms"]["max"] > 1000
    trace = load_result("run").trace().to_pandas()
    assert not trace[trace.state == "late"].sent.any()
    assert trace[trace.link == "1"].state.iloc[-10:].eq("up").any()
    assert summary["violations"] == []
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_a_host_that_cannot_keep_up_is_told_a_longer_slot(cli):
    crash = '--set=fault=[{kind="crash", links=[2], at=100, until=200}]'
    summary = cli.json(
        "run", REAL_TIME, "--set=timing.slot_ms=1", "--slots=3000", crash, "--out=run"
    )
    (warning,) = [warning for warning in summary["warnings"] if warning["kind"] == "too-slow"]
    assert float(warning["message"].rpartition("timing.slot_ms = ")[2]) > 1
    assert summary["violations"] == []
    assert cli.json("replay", "run")["digest"] == summary["digest"]
