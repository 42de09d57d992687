"""stored/ was written by the release, and is never regenerated: it stands for users' disks."""

import json
import shutil
from pathlib import Path

import pytest

from spatial_csma import load_result, run
from tests.support.released import breaks, command, json_of, lasting

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def folder():
    """A real-time run, in which agents were paused and killed, with its baseline."""
    return Path(shutil.copytree(STORED / "run", "run"))


def written(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_opens_whole(folder):
    for part in (folder, folder / "baseline"):
        result = load_result(part)
        assert breaks(written(part), result.summary) == []
        assert result.scenario.link_ids == tuple("abcde")
        assert result.trace().num_rows == 160 * 5
    states = load_result(folder).trace()["state"].to_pylist()
    assert set(states) == {"up", "late", "lost", "crashed"}


def test_a_killed_run_gets_its_figures_from_the_trace(folder):
    summary = written(folder)
    behind = {"status": "running", "slots": 1, "digest": "", "delivered": 0}
    (folder / "summary.json").write_text(json.dumps(summary | behind))
    assert breaks(summary | {"status": "running"}, load_result(folder).summary) == []


@pytest.mark.report
def test_a_run_is_reported(folder):
    assert command("report", folder, "--out=report")[0] == 0
    page = Path("report/report.html").read_text()
    for text in ("crash of a", "agent-lost of d", "WholeRadio", written(folder)["digest"][:12]):
        assert text in page


def test_a_run_replays_with_its_incidents(folder):
    expected = lasting(written(folder))
    # A replay has no baseline, and nothing of what only real agents and a real clock give.
    del expected["baseline"], expected["warnings"], expected["transport"], expected["realtime"]
    for fault in expected["faults"]:
        del fault["baseline"]
    assert breaks(expected, lasting(json_of("replay", folder, "--out=again"))) == []
    trace = load_result(folder).trace()
    assert load_result("again").trace().select(trace.column_names).equals(trace)

    (folder / "incidents.jsonl").unlink()
    assert command("replay", folder)[0] == 1


def test_a_baseline_runs_again(folder):
    stored = load_result(folder / "baseline")
    again = run(stored.scenario, runtime="inproc")
    assert breaks(lasting(stored.summary), lasting(again.summary)) == []


def test_a_sweep_resumes_and_keeps_its_finished_points(tmp_path):
    """Of its four points, two are finished, and a kill has cut the third's line short."""
    shutil.copytree(STORED / "sweep", tmp_path, dirs_exist_ok=True)
    plan, journal = Path("out/sweep.json"), Path("out/journal.jsonl")
    plan.write_text(plan.read_text().replace("FOLDER", str(Path.cwd())))  # its paths are absolute
    before = journal.read_text()

    arguments = ["site.toml", "--vary=traffic.rate=0.2,0.4", "--seeds=2", "--jobs=1", "--out=out"]
    found = json_of("sweep", *arguments)

    whole = json.loads(Path("whole.json").read_text())
    assert breaks(whole, found) == []
    added = journal.read_text().removeprefix(before).strip().splitlines()
    ran = [json.loads(line)["outcome"]["digest"] for line in added]
    assert ran == [point["digest"] for point in whole["points"][2:]]
