"""The quick ones. suites/faults has the rest."""

import json
import re
from pathlib import Path

import pytest

from spatial_csma import InputError, load_result, run
from tests.support.commands import ENDLESS, error_line, wait_for_slots, wait_until
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of


def test_a_crash_kills_the_process_and_a_restart_starts_a_new_one():
    mine = policy_file("""
        async def control_slot(self, radio):
            import os, psutil
            ones = [p for p in psutil.Process().parent().children() if "--link=1" in p.cmdline()]
            if radio.link == 0 and radio.slot in (0, 3, 7, 12):
                print([(p.pid, p.status() == "stopped") for p in ones])
    """)
    faults = [fault("crash", [1], at=2, until=5), fault("freeze", [1], at=10, until=14)]
    result = run(scenario_of(TRIANGLE, slots=16, fault=faults, mac__policy=mine))
    log = (result.path / "agents.log").read_text().splitlines()
    (before,), during, (after,), (frozen,) = (re.findall(r"\((\d+), (\w+)", line) for line in log)
    assert (during, before[0] != after[0]) == ([], True)
    assert (after[1], frozen) == ("False", (after[0], "True"))


def test_a_run_goes_on_without_a_hung_agent_takes_it_back_and_replays(cli):
    timing = ["--set=timing.on_agent_loss=continue", "--set=timing.timeout_s=2"]
    launcher = cli.start("run", ENDLESS, "--set=layout.links=3", "--out=run", *timing)
    wait_for_slots("run")
    journal = Path("run/incidents.jsonl")
    cli.agent("1").suspend()
    wait_until(journal.exists, "the loss")
    cli.agent("1").resume()
    cli.agent("2").kill()
    wait_until(lambda: len(journal.read_text().splitlines()) == 3, "the return")
    launcher.terminate()
    stderr = cli.finish(launcher).stderr

    events = {(e["link"], e["event"]) for e in map(json.loads, journal.read_text().splitlines())}
    assert events == {("1", "lost"), ("1", "rejoined"), ("2", "lost")}
    assert "no answer from link '1'" in stderr
    assert "the agent of link '2' died" in stderr
    summary = load_result("run").summary
    assert (summary["dropped"].keys(), summary["violations"]) == ({"agent-lost"}, [])
    assert cli.json("replay", "run")["per_link"] == summary["per_link"]


def test_a_write_that_fails_is_one_line_and_earlier_results_open(cli):
    limit = ["sh", "-c", 'ulimit -f 120; exec "$@"', "sh"]
    failed = cli.run("run", ENDLESS, "--runtime=inproc", "--out=run", prefix=limit)
    assert "File too large; what was written before is in" in error_line(failed, 1)
    assert load_result("run").summary["slots"] > 0


def test_real_time_is_refused_in_process():
    with pytest.raises(InputError, match="use the runtime 'processes'"):
        run(scenario_of(timing__mode="realtime"), runtime="inproc")
