"""A sweep whose points fail, whose workers die, or that is itself ended."""

import json
import signal
from pathlib import Path

import pytest

from tests.support.commands import wait_until
from tests.support.simulation import policy_file


@pytest.mark.report
def test_it_goes_on_past_bad_values_exceptions_and_dead_workers(cli):
    mine = policy_file("""
        async def control_slot(self, radio):
            print("noise")
            if self.settings["window"] == 3:
                __import__("os")._exit(1)
            assert self.settings["window"] != 4, "=boom"
    """)
    arguments = [f"--set=mac.policy={mine}", "--vary=mac.window=1:5:1", "--seeds=1", "--slots=2"]
    finished = cli.run("sweep", *arguments, "--layouts=2", "--json")
    points = json.loads(finished.stdout)["points"]
    assert finished.returncode == 1
    assert [point.get("runtime") for point in points[::2]] == [None, "inproc", None, None, "inproc"]
    assert "greater than or equal to 2" in points[0]["error"]
    assert "worker process died" in points[4]["error"]
    assert "=boom" in points[6]["error"]
    assert points[2]["links"] != points[3]["links"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_and_runs_nothing_twice(cli, number):
    mine = policy_file("""
        async def control_slot(self, radio):
            import os, time
            while self.settings["window"] == 4 and not os.path.exists("go"):
                time.sleep(0.05)
    """)
    arguments = ["sweep", f"--set=mac.policy={mine}", "--vary=mac.window=2,3,4", "--seeds=1"]
    arguments += ["--slots=2", "--jobs=1", "--out=s"]
    journal = Path("s/journal.jsonl")
    sweep = cli.start(*arguments)
    wait_until(lambda: journal.exists() and journal.read_text().count("digest") == 2, "two points")
    sweep.send_signal(number)
    assert ("to resume" in cli.finish(sweep).stderr) == (number == signal.SIGINT)
    Path("go").touch()
    assert len(cli.json(*arguments)["points"]) == journal.read_text().count("digest") == 3
