"""What a run or a sweep stores is enough to report it, and says which model made it."""

import json
from pathlib import Path

import pytest

from spatial_csma import InputError, RunError, load_result, load_scenario, run, sweep
from spatial_csma.air import write_report
from spatial_csma.airs import AIRS
from spatial_csma.experiments.sweep.tables import load_sweep
from spatial_csma.results.revision import MODEL_REVISION
from tests.support.in_process import command, json_of
from tests.support.simulation import policy_file

LEVELS = "src,dst,rssi\na,b,-60\nb,a,-60\nc,d,-60\nd,c,-60\nc,b,-75\n"
LINKS = {"slots": 20, "channel": {"measurements": "levels.csv"}}
NODES = {"duration_s": 1, "nodes": {}, "channel": {"measurements": "levels.csv"}}


@pytest.fixture(autouse=True)
def levels(_isolated):
    Path("levels.csv").write_text(LEVELS)


@pytest.mark.report
@pytest.mark.parametrize("scenario", [LINKS, NODES], ids=["links", "nodes"])
def test_a_report_reads_no_input_file(scenario):
    folder = run(scenario, runtime="inproc", out="run").path
    page = (folder / "report.html").read_text()
    for name in ("scenario.toml", "measurements.csv", "layout.csv", "report.html"):
        (folder / name).unlink(missing_ok=True)
    Path("levels.csv").unlink()
    write_report([load_result(folder)], folder)
    assert (folder / "report.html").read_text() == page


@pytest.mark.report
def test_no_control_character_reaches_a_report(monkeypatch):
    monkeypatch.setattr("spatial_csma.plotting.save", lambda *_: None)
    expect = [{"text": "\x1b[31mred", "never": True}]
    run(NODES | {"expect": expect}, runtime="inproc", out="run")
    assert command("report", "run", "--out=parts")[0] == 0
    for name in ("report.html", "expectations.csv"):
        text = Path("parts", name).read_text()
        assert "\x1b" not in text
        assert "\\x1b[31mred" in text


def test_a_stored_sweep_reads_back_as_it_was_returned():
    faults = {"fault": [{"kind": "crash", "links": ["0"], "at": 5, "until": 9}] * 2}
    vary = {"mac.policy": ["aloha", "greedy"], "traffic.rate": [[0.1, 0.2], 0.3]}
    scenario = {"slots": 20, "layout": {"links": 2}} | faults
    done = sweep(scenario, vary, seeds=2, jobs=1, baseline=True, out="sweep")
    outline, stored = load_sweep(AIRS, Path("sweep"))
    assert (outline.axes, outline.baseline) == (vary, True)
    for table in ("points", "means", "differences", "timeline"):
        assert getattr(stored, table) == getattr(done, table)
    assert {point["model_revision"] for point in done.points} == {MODEL_REVISION}


def test_an_interrupted_sweep_lists_its_points_with_their_keys():
    scenario = {"slots": 5, "layout": {"links": 2}, "fault": [{"kind": "jammer"}]}
    done = sweep(scenario, {"traffic.rate": [0.1, 0.9]}, seeds=1, jobs=1, out="sweep")
    for table in Path("sweep").glob("*.csv"):
        table.unlink()
    found = load_sweep(AIRS, Path("sweep"))[1].points
    assert [(row["traffic.rate"], row["digest"]) for row in found] == [
        (row["traffic.rate"], row["digest"]) for row in done.points
    ]


def test_a_sweep_resumes_only_under_its_own_model(monkeypatch):
    def again():
        return sweep(NODES, seeds=1, jobs=1, out="sweep")

    assert again().points == again().points
    assert len(Path("sweep/journal.jsonl").read_text().strip().splitlines()) == 1
    monkeypatch.setattr("spatial_csma.experiments.sweep.journal.MODEL_REVISION", MODEL_REVISION + 1)
    with pytest.raises(InputError, match="never mixes two models"):
        again()


def test_a_worker_with_another_model_fails_its_point(monkeypatch):
    monkeypatch.setattr(
        "spatial_csma.experiments.sweep.sweeping.MODEL_REVISION", MODEL_REVISION + 1
    )
    (point,) = sweep(NODES, seeds=1, jobs=1, out="sweep").points
    assert "a worker has another model" in point["error"]
    assert Path("sweep/journal.jsonl").read_text() == ""


def test_a_failed_run_is_no_overload(capsys):
    fragile = policy_file("async def control_slot(self, radio): assert radio.queue < 30")
    arguments = ["--set=layout.links=1", f"--set=mac.policy={fragile}", "--slots=100"]
    arguments += ["--highest-load=mean_queue=20", "--seeds=1", "--jobs=1", "--json"]
    code, output = command("sweep", *arguments)
    found = json.loads(output)
    assert (code, found["means"][0]["search"]) == (1, "a run failed")
    assert [trial["met"] for trial in found["search"]] == [True, None]
    assert "AssertionError" in capsys.readouterr().err


@pytest.mark.parametrize("runtime", ["inproc", "qemu", "docker"])
@pytest.mark.parametrize("agent", [{"command": ["true"]}, {"device": True}])
def test_a_command_or_a_device_is_never_replaced_by_another_mac(runtime, agent):
    for scenario in (
        {"agent": [{"links": ["0"]} | agent]},
        NODES | {"node": [{"ids": ["a"]} | agent]},
    ):
        with pytest.raises(InputError, match="needs the runtime 'processes'"):
            run(scenario, runtime=runtime, out="run")
    assert not Path("run").exists()


def test_a_baseline_with_a_device_is_refused_before_the_run():
    scenario = load_scenario({"agent": [{"links": ["0"], "device": True}]})
    with pytest.raises(InputError, match="a device would not join"):
        run(scenario, baseline=True, broker="mqtt://127.0.0.1:1", out="run")


EARLY = """from node_agent.nodes import Mac
class Early(Mac):
    async def run(self):
        self.node.print("self-test: bad config")
        await self.node.sleep(%d)
        raise ValueError("no")
"""


@pytest.mark.report
def test_a_failure_in_the_first_step_keeps_the_folder_and_the_console(capsys):
    Path("early.py").write_text(EARLY % 20_000)
    with pytest.raises(RunError, match="results so far are in"):
        run(NODES | {"mac": {"policy": "early.py:Early"}}, runtime="inproc", out="run")
    assert "self-test: bad config" in Path("run/serial.log").read_text()
    assert "self-test: bad config" in Path("run/report.html").read_text()
    assert command("replay", "run")[0] == 2
    assert "ended in its first step" in capsys.readouterr().err


def test_a_replay_does_not_fail_what_its_run_left_undecided():
    Path("early.py").write_text(EARLY % 500_000)
    expect = [{"text": "self-test"}, {"text": "later", "after_s": 0.8}]
    with pytest.raises(RunError):
        run(
            NODES | {"mac": {"policy": "early.py:Early"}, "expect": expect},
            runtime="inproc",
            out="run",
        )
    assert [each["met"] for each in json_of("replay", "run")["expectations"]] == [True]


def test_predicted_success_has_a_measured_ratio_in_it():
    Path("levels.csv").write_text("src,dst,rssi,pdr\na,b,-60,0.25\n")
    success = run(LINKS | {"slots": 200}, runtime="inproc").resolved.success
    assert success.predicted == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("means.csv", ",", ";", "no longer as the sweep wrote it"),
        ("sweep.json", '"vary"', '"very"', "lacks 'vary'"),
        ("sweep.json", "{", "[", "is damaged"),
        ("sweep.json", '"format_version": 2', '"format_version": 9', "needs a newer"),
    ],
)
def test_a_damaged_sweep_is_named_before_anything_is_written(name, old, new, cause, capsys):
    file = sweep(NODES, seeds=1, jobs=1, out="sweep").path / name
    file.write_text(file.read_text().replace(old, new))
    assert command("report", "sweep", "--out=report")[0] == 2
    assert cause in capsys.readouterr().err
    assert not Path("report").exists()
