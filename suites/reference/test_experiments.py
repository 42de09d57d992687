"""A researcher's script: sweeps from Python, with helpers, notes, prints and traces."""

import json
import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import spatial_csma
from spatial_csma import InputError, load_result
from spatial_csma.running import summarise
from tests.support.commands import ROOT, error_line
from tests.support.helped import helped_policy, write
from tests.support.simulation import TRIANGLE, scenario_of

SCRIPT = """
import json, numpy, spatial_csma
keys = {"mac.policy": "site/mac.py:Helped", "layout.links": 3, "slots": 60, "record_notes": True}
scenario = spatial_csma.load_scenario("paper", keys)
vary = {"traffic.rate": numpy.array([0.1, 0.4]), "mac.params.label": ["=A1"]}
done = spatial_csma.sweep(scenario, vary, seeds=2, jobs=1, out="out", traces=True)
print(json.dumps([done.points, done.means, done.links]))
"""


def swept(cli, **options):
    Path("script.py").write_text(SCRIPT)
    return cli.json_of(cli.start("script.py", program=sys.executable, **options))


def test_a_plain_script_gets_notes_links_prints_and_traces(cli):
    helped_policy()
    points, means, links = swept(cli)
    assert (len(points), len(means), len(links)) == (4, 2, 12)
    assert means[0]["note.queue / 2"] < means[1]["note.queue / 2"]
    assert Path("out/note_queue___2.png").exists()
    for key in ("sent", "acked"):
        assert sum(link[key] for link in links[:3]) == points[0][key] > 0
    assert pd.read_csv("out/links.csv").acked.tolist() == [link["acked"] for link in links]
    prints = Path("out/prints.log").read_text()
    assert "--- traffic.rate = 0.4, mac.params.label = =A1, seed = 2\nlink 0 has =A1\n" in prints
    stored = load_result(Path("out", points[3]["run"]))
    assert (stored.summary["digest"], stored.notes().num_rows) == (points[3]["digest"], 2 * 180)
    assert cli.json("replay", stored.path)["digest"] == points[3]["digest"]

    journal = Path("out/journal.jsonl").read_text()
    assert swept(cli) == [points, means, links]
    assert (Path("out/journal.jsonl").read_text(), Path("out/prints.log").read_text()) == (
        journal,
        prints,
    )


@pytest.mark.parametrize("on_the_path", [False, True], ids=["beside", "on PYTHONPATH"])
def test_an_edited_helper_is_run_again(cli, on_the_path):
    helped_policy()
    folder, env = "site", {}
    if on_the_path:
        folder, env = (
            "shared",
            {"PYTHONPATH": os.pathsep.join([str(Path("shared").absolute()), str(ROOT)])},
        )
        Path("site/lately.py").unlink()
    notes = []
    for half in ("0.5", "0.125"):
        write({f"{folder}/lately.py": f"half = {half}"})
        notes.append(swept(cli, env=env)[1][1]["note.queue / 2"])
    assert notes[0] == pytest.approx(4 * notes[1])


def test_varying_a_misspelt_parameter_warns(cli):
    arguments = [f"--set=mac.policy={helped_policy()}", "--vary=mac.params.lable=1,2", "--slots=5"]
    finished = cli.run("sweep", *arguments, "--seeds=1")
    assert (
        "varying mac.params.lable has no effect: no policy reads it; did you mean 'label'?"
        in finished.stderr
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"vary": {"traffic.rate": 0.1}}, "must be a list of values"),
        ({"vary": {"traffic.rat": [0.1]}}, "did you mean 'traffic.rate'"),
        ({"vary": ["slots"]}, "vary must be a dict"),
        ({"seeds": 0}, "seeds = 0"),
    ],
)
def test_bad_arguments(arguments, said):
    with pytest.raises(InputError, match=said):
        spatial_csma.sweep(scenario_of(TRIANGLE), **arguments)


def test_capacity_is_that_of_the_command(cli):
    assert json.loads(json.dumps(spatial_csma.capacity())) == cli.json("capacity")


@pytest.mark.report
def test_table_intervals_verdicts_and_plots(cli):
    sweep = "sweep", "--vary=traffic.rate=0.1,0.5", "--seeds=3", "--slots=3000", "--out=s"
    found = cli.json(*sweep, "--no-report")
    assert list(Path("s").glob("*.png")) == []
    assert cli.json(*sweep) == found
    points, (light, heavy) = pd.read_csv("s/points.csv"), found["means"]
    assert (light["verdict"], heavy["verdict"], heavy["runtime"]) == (
        "stable",
        "unstable",
        "kernel",
    )
    assert (
        points.digest[4] == summarise(scenario_of(slots=3000, seed=2, traffic__rate=0.5))["digest"]
    )
    queues = points.mean_queue[:3]
    low, high = stats.t.interval(0.95, 2, queues.mean(), stats.sem(queues))
    assert light["mean_queue_ci95"] == pytest.approx((high - low) / 2)
    assert len(pd.read_csv("s/means.csv")) == 2
    assert Path("s/mean_queue.png").read_bytes().startswith(b"\x89PNG")
    assert "holds another sweep" in error_line(cli.run("sweep", "--out=s"), 2)
