import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from spatial_csma import InputError, airs, load_result, run
from spatial_csma.air import write_report
from spatial_csma.cli.report import report
from spatial_csma.report.content import Content, Panel, Run, Table
from spatial_csma.results.headlines import Headline
from spatial_csma.slotted.air import SlottedAir
from spatial_csma.slotted.stored_run import LinkResults
from tests.support.simulation import TRIANGLE, scenario_of


class LampResults(LinkResults):
    def keys_to_repeat(self, result):
        return {"duration_s": 2.5}


class Lamps(SlottedAir):
    name = "lamps"
    results = LampResults()

    def report(self, results):
        runs = {"lit": Run(results[0], "3 <lamps>", "2.5 of 9 s")}
        panel = Panel("light", "", [Headline("Brightness", 12, "d", "{} lux", "lux")])
        return Content(runs, [panel], [], [Table("lamps", "Lamps", "", [{"Lamp": "a"}])], "Dim.")


@pytest.fixture
def lamps(monkeypatch):
    monkeypatch.setattr(airs, "AIRS", (*airs.AIRS, Lamps()))
    summary = {
        "format_version": 2,
        "model_revision": 2,
        "lamps": 3,
        "scenario": "hall",
        "seed": 1,
        "digest": "ab",
    }
    summary |= {"status": "stopped", "error": "Ctrl-C", "runtime": "inproc"}
    Path("lit").mkdir()
    Path("lit/summary.json").write_text(json.dumps(summary | {"violations": [], "warnings": []}))
    return load_result("lit")


def test_the_page_says_only_what_its_air_does(lamps):
    write_report([lamps], Path(), export=True)
    page = Path("report.html").read_text().partition("<body>")[2]
    for text in ("3 &lt;lamps&gt;", "after 2.5 of 9 s: Ctrl-C", "lux", "--set duration_s=2.5"):
        assert text in page
    assert "link" not in page
    assert "slot" not in page
    assert Path("lamps.csv").read_text("utf-8-sig").split() == ["Lamp", "a"]


def test_runs_of_different_airs_are_refused_before_anything_is_written(lamps):
    run(scenario_of(TRIANGLE, slots=1), runtime="inproc", out="run")
    with pytest.raises(InputError, match=r"run is a run of links and .*lit one of lamps"):
        CliRunner().invoke(report, ["run", "lit", "--out=both"], catch_exceptions=False)
    assert not Path("both").exists()
