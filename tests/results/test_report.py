import re
from pathlib import Path

import pandas as pd
import pytest

from spatial_csma import load_result, run
from spatial_csma.report import analysis, prediction
from spatial_csma.report.page import write_report
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of

pytestmark = pytest.mark.report


def test_a_report_stands_alone_and_its_command_repeats_the_run(cli):
    scenario = scenario_of(slots=300, fault=[fault("crash", [3], at=100, until=150)])
    result = run(scenario, runtime="inproc", out="run")
    page = Path("run/report.html").read_text()
    assert all(url.startswith("data:") for url in re.findall(r'(?:src|href)="(.*?)"', page))
    for text in ("Fairness", "Success probability", "Dropped: crash", "crash of 3, 100 to 150"):
        assert text in page
    command = re.search("<pre>spatial-csma (.*)</pre>", page)[1].replace("scenario", "run/scenario")
    assert cli.json(*command.split())["digest"] == result.summary["digest"]


def test_the_prediction_matches_what_was_measured():
    success = prediction.success_of(run(scenario_of(slots=30_000), runtime="kernel"))
    assert success.measured == pytest.approx(success.predicted, abs=0.02)
    assert success.predicted.min() < 0.6 < 0.9 < success.predicted.max()


def test_fairness_is_jains_index():
    links = [{"arrived": 10, "delivered": delivered} for delivered in (10, 0)]
    assert analysis.fairness({"per_link": [*links, {"arrived": 0, "delivered": 0}]}) == 0.5


def test_a_comparison_exports_plots_and_tables(cli):
    for name, rate in (("a", 0.1), ("b", 0.3)):
        run(scenario_of(slots=100, traffic__rate=rate), runtime="inproc", out=name)
    assert cli.run("report", "a", "b", "--out=both").returncode == 0
    assert pd.read_csv("both/settings.csv").values.tolist() == [["traffic.rate", 0.1, 0.3]]
    assert Path("both/queue-over-time.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("both/queue-by-link.svg").read_text()


def test_names_stay_text_and_stored_code_is_not_run():
    Path("odd.csv").write_text(
        'id,x,y\n=1+1,0,0\n<script>$\\x$,1,0\n"日本",0,1\n', encoding="utf-8"
    )
    mine = policy_file("async def control_slot(self, radio): pass")
    run(scenario_of(slots=1, layout__file="odd.csv", mac__policy=mine), runtime="inproc", out="run")
    Path("run/mine.py").write_text("open('ran', 'w')")
    write_report([load_result("run")], Path(), export=True)
    assert "<script>" not in Path("report.html").read_text()
    assert pd.read_csv("links.csv").Link.tolist() == ["'=1+1", "<script>$\\x$", "日本"]
    assert not Path("ran").exists()


def test_a_run_with_no_traffic_has_a_report():
    result = run(scenario_of(TRIANGLE[:1], slots=1, traffic__rate=0), runtime="inproc")
    assert "Throughput" in (result.path / "report.html").read_text()
