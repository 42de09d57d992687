import os
import re
from pathlib import Path

import pytest

from spatial_csma import load_result
from tests.support.commands import COMMAND, ROOT

pytestmark = pytest.mark.report


def follow(cli, name, until):
    """The page up to this heading, and what its commands print."""
    page = (ROOT / "docs" / name).read_text().partition(until)[0]
    shown = ""
    path = {"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    for file, code in re.findall(r'```(?:sh|\w+ title="(.*?)")\n(.*?)```', page, re.S):
        if file:
            Path(file).write_text(code)
            continue
        finished = cli.run("-ec", code, program="sh", env=path)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        shown += finished.stdout
    return page, shown


def test_the_tutorial_of_nodes_ends_in_a_passing_test(cli):
    _, shown = follow(cli, "firmware.md", "### The interface")
    desk, chip = (load_result(name).summary for name in ("desk", "chip"))
    assert (desk["digest"], chip["runtime"]) == (chip["digest"], "qemu")
    assert "1 passed" in shown


def test_the_tutorial_of_links_runs_as_written_and_shows_what_it_says(cli):
    page, shown = follow(cli, "c-mac.md", "## The interface")
    starter, mine, desk, chip = (
        load_result(n).summary for n in ("starter", "mine", "desk", "chip")
    )
    assert f"the mean queue is {starter['mean_queue']:.0f} packets" in page
    assert "growing-queue" in [warning["kind"] for warning in starter["warnings"]]
    assert f"The mean queue is now {mine['mean_queue']:.1f}." in page
    assert Path("comparison/report.html").exists()
    assert (desk["runtime"], chip["runtime"]) == ("processes", "qemu")
    assert desk["digest"] == chip["digest"]
    callbacks_and_calls = re.findall(r"^(\w+  +\d+) ", page, re.M)
    assert len(callbacks_and_calls) == 2
    assert all(start in shown for start in callbacks_and_calls)
    slowest = max(each["most_instructions"] for each in chip["firmware"]["macs"][0]["callbacks"])
    assert slowest / 2 > chip["firmware"]["mini_slot_us"]
