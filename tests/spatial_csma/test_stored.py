"""The releases wrote tests/stored, which is never made anew: it stands for users' disks."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from spatial_csma import InputError, load_result, load_scenario, run, sweep
from spatial_csma.air import write_report
from spatial_csma.results.revision import MODEL_REVISION
from tests.support.commands import ROOT
from tests.support.in_process import command, json_of

STORED = ROOT / "tests/stored"
RUNS = sorted(str(file.parent.relative_to(STORED)) for file in STORED.rglob("summary.json"))
SWEEPS = sorted(str(file.parent.relative_to(STORED)) for file in STORED.rglob("sweep.json"))
REFUSED = ["674eede/misread", "b3eeda2/nodes-zero-rssi"]
CORRECTED = "the model has been corrected since; CHANGELOG.md"


def content_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def folder(name):
    """A copy, which must end as it began."""
    before = content_of(copy := shutil.copytree(STORED / name, "stored"))
    yield Path(copy)
    assert content_of(copy) == before


@pytest.fixture
def drawn(monkeypatch):
    """The names of the exported figures, which are laid out but not saved in three slow formats."""
    names = []
    monkeypatch.setattr("spatial_csma.plotting.save", lambda _, __, name: names.append(name))
    return names


def holds(stored, loaded):
    if isinstance(stored, dict):
        return all(key in loaded and holds(value, loaded[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(loaded) and all(map(holds, stored, loaded))
    return stored == loaded


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.report
@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole_and_is_reported(name, folder, monkeypatch):
    monkeypatch.setattr("spatial_csma.plotting.svg_of", lambda _: b"<svg/>")
    result, summary = load_result(folder), json.loads((folder / "summary.json").read_text())
    assert holds(summary | {"format_version": 2, "model_revision": 1}, result.summary)
    if "links" in summary:
        assert len(result.trace()["discarded"]) == summary["slots"] * summary["links"]
    else:
        assert len(result.packets()) == summary["generated"] > 0
        assert len(result.frames()) >= summary["frames_sent"]
    assert len(result.resolved.points) == len(result.ids)
    write_report([result], Path())
    page = Path("report.html").read_text()
    assert summary["digest"] in page
    assert CORRECTED in page
    assert ("its input is now refused" in page) == (name in REFUSED)


@pytest.mark.parametrize("name", [*REFUSED, "b3eeda2/links-long-payload"])
def test_a_refused_input_is_not_replayed(folder, capsys):
    with pytest.raises(InputError):
        load_scenario(folder / "scenario.toml")
    assert command("replay", folder, "--out=again")[0] == 2
    assert CORRECTED in capsys.readouterr().err


@pytest.mark.parametrize("name", ["b3eeda2/nodes"])
def test_a_refused_site_keeps_its_stored_positions(name):
    folder = Path(shutil.copytree(STORED / name, "stored"))
    scenario = folder / "scenario.toml"
    scenario.write_text(scenario.read_text().replace('fading = "none"', 'fading = "gone"'))
    resolved = load_result(folder).resolved
    assert (resolved.points, resolved.jammer_points) == ([[0, 0], [40, 0], [80, 10]], [[30, 20]])
    assert "now refused" in resolved.caveat


@pytest.mark.parametrize("name", ["9d75f28/run"])
def test_a_killed_run_gets_its_figures_from_the_trace(name):
    file = Path(shutil.copytree(STORED / name, "stored"), "summary.json")
    summary = json.loads(file.read_text()) | {"status": "running", "format_version": 2}
    file.write_text(json.dumps(summary | {"slots": 1, "digest": "", "format_version": 1}))
    assert holds(summary, load_result("stored").summary)


@pytest.mark.parametrize(
    "name", ["9d75f28/run", "9d75f28/crash", "674eede/moving", "b3eeda2/nodes"]
)
def test_a_run_that_no_correction_touched_replays(folder):
    again = json_of("replay", folder, "--out=again")
    assert again["digest"] == load_result(folder).summary["digest"]
    assert again["model_revision"] == MODEL_REVISION


@pytest.mark.parametrize("name", ["b3eeda2/links-lossy", "b3eeda2/nodes-late-expect"])
def test_a_replay_that_differs_names_the_correction(folder, capsys):
    assert command("replay", folder, "--out=again")[0] == 1
    assert CORRECTED in capsys.readouterr().err


@pytest.mark.report
@pytest.mark.parametrize("name", ["b3eeda2/nodes"])
def test_an_old_run_is_compared_with_a_new_one(folder, drawn):
    run(load_result(folder).scenario, runtime="inproc", out="new")
    assert command("report", folder, "new", "--out=both")[0] == 0
    assert {"": "model_revision", "stored": "1", "new": str(MODEL_REVISION)} in rows_of(
        Path("both/settings.csv")
    )


@pytest.mark.report
@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_opens_whole_and_is_reported(name, folder, drawn, capsys):
    code, output = command("report", folder, "--out=report")
    assert code == 0
    assert CORRECTED in capsys.readouterr().err
    journal = (folder / "journal.jsonl").read_text()
    digests = [row["digest"] for row in rows_of(Path("report/points.csv"))]
    assert digests
    assert all(digest in journal for digest in digests)
    if name.endswith("interrupted"):
        assert len(digests) == 2
    else:
        assert drawn
        assert "Verdict" in output
        for table in folder.glob("*.csv"):
            assert Path("report", table.name).read_bytes() == table.read_bytes()


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_of_another_model_is_not_resumed(folder):
    with pytest.raises(InputError, match=r"never mixes.*spatial-csma report stored"):
        sweep({"slots": 5}, seeds=1, jobs=1, out=folder)


def test_paper_keeps_the_digest_of_the_first_release():
    assert (
        run("paper", runtime="inproc").summary["digest"]
        == "a026c01dad2a694ba0819210c3e33179fa37787a20f0489e891ff4ec35d06c73"
    )
