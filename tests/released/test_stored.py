"""stored/ was written by the releases, and is never regenerated: it stands for users' disks."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from spatial_csma import load_result, run, sweep
from tests.released.scenarios import WHOLE_RADIO
from tests.support.commands import ROOT
from tests.support.released import FIRST, SECOND, breaks, command, json_of, lasting

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def folder():
    """A real-time run, in which agents were paused and killed, with its baseline."""
    return Path(shutil.copytree(STORED / FIRST / "run", "run"))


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


@pytest.mark.report
@pytest.mark.parametrize("name", ["measured", "measured/baseline", "moving", "firmware"])
def test_a_run_of_the_second_release_opens_and_is_reported(name, monkeypatch):
    # Exports are the page's own figures again, in three slow formats.
    monkeypatch.setattr("spatial_csma.plotting.save", lambda *_: None)
    folder = Path(shutil.copytree(STORED / SECOND / name, "run"))
    result, summary = load_result(folder), written(folder)
    assert breaks(summary, result.summary) == []
    assert result.scenario.link_ids == tuple(link["id"] for link in summary["per_link"])
    assert result.trace().num_rows == summary["slots"] * summary["links"]
    assert command("report", folder, "--out=report")[0] == 0
    assert summary["digest"][:12] in Path("report/report.html").read_text()


@pytest.mark.parametrize("name", ["measured/baseline", "moving"])
def test_a_run_of_the_second_release_replays(name):
    stored = load_result(STORED / SECOND / name)
    assert breaks(lasting(stored.summary), lasting(json_of("replay", stored.path, "--out=b"))) == []
    trace = stored.trace()
    assert load_result("b").trace().select(trace.column_names).equals(trace)


def test_its_notes_come_again_with_its_faults():
    stored = load_result(STORED / SECOND / "measured")
    again = run(stored.scenario, runtime="inproc", baseline=True)
    expected = lasting(stored.summary)
    del expected["transport"]
    assert breaks(expected, lasting(again.summary)) == []
    assert stored.notes().num_rows > 0
    assert again.notes().equals(stored.notes())


def resume_sweep(commit):
    """Of its four points, two are finished, and a kill has cut the third's line short."""
    shutil.copytree(STORED / commit / "sweep", Path(), dirs_exist_ok=True)
    plan = Path("out/sweep.json")
    plan.write_text(plan.read_text().replace("FOLDER", str(Path.cwd())))  # its paths are absolute
    options = {
        FIRST: ["--vary=traffic.rate=0.2,0.4"],
        SECOND: ["--vary=radio.tx_power_dbm=-3,2", "--traces"],
    }
    return json_of("sweep", "site.toml", *options[commit], "--seeds=2", "--jobs=1", "--out=out")


@pytest.mark.parametrize("commit", [FIRST, SECOND])
def test_a_sweep_resumes_and_keeps_its_finished_points(commit):
    before = (STORED / commit / "sweep/out/journal.jsonl").read_text()
    found = resume_sweep(commit)
    whole = json.loads(Path("whole.json").read_text())
    assert breaks(whole, found) == []
    added = Path("out/journal.jsonl").read_text().removeprefix(before).strip().splitlines()
    ran = [json.loads(line)["outcome"]["digest"] for line in added]
    assert ran == [point["digest"] for point in whole["points"][2:]]


def test_what_is_stored_today_cannot_pass_for_a_release():
    released = {json.loads(file.read_text())["version"] for file in STORED.rglob("summary.json")}
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert declared not in released
    scenario = {"slots": 1, "layout": {"links": 1}, "mac": {"policy": WHOLE_RADIO}}
    assert run(scenario, runtime="inproc").summary["version"] == declared
    assert [point["version"] for point in sweep(scenario, seeds=1, jobs=1).points] == [declared]
